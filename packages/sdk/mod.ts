/**
 * peipkg for scripts: everything that the command does, as promises. `peipkg/effect` has the same
 * operations as an Effect service, and `peipkg/contracts` tests a plugin's ports.
 *
 * ```ts
 * import { open } from "peipkg"
 *
 * await using system = await open({ root: "/mnt/target" })
 * await system.repos.add({ name: "main", url, anchors: [fingerprint] })
 * await system.apply(await system.plan({ install: ["nginx"] }))
 * ```
 *
 * Results are plain data with snake_case keys, the same as `--json` prints.
 *
 * @module
 */
export {
  type AuditEvent,
  ELEVATED_KINDS,
  type ElevatedAct,
  type ElevatedKind,
  EVENT_TYPES,
  type EventType,
  type Report,
} from "@peipkg/audit"
export type { BuildOptions, Built, Locked, LockOptions, Synced, SyncOptions } from "@peipkg/compose"
export { groupFingerprint, type Signer } from "@peipkg/crypto"
export { type ErrorCode, type ErrorTag, PeipkgError } from "@peipkg/errors"
export { compareVersions, type Manifest, satisfies } from "@peipkg/format"
export type { Mirrored, NewRepository, Refreshed, TrustOffer } from "@peipkg/index"
export type { FileProblem, ForensicReport } from "@peipkg/install"
export type { Added, Published, RepositoryReport } from "@peipkg/publish"
export type { SignerBackend } from "@peipkg/signers"
export type { InstalledPackage, Transaction } from "@peipkg/store"
export type { Fetcher } from "@peipkg/transport"
export type { CallOptions } from "@peipkg/plan/call"
export type { Recovery } from "./maintenance.ts"
export type { CreatedMedium, MediumInfo, MediumOptions, VerifiedMedium } from "@peipkg/media"
export { mediumPlugin } from "./medium_plugin.ts"
export { open, type System } from "./open.ts"
export type { KeyInfo, PackageInfo, PackRequest } from "./package_files.ts"
export type { ApplyOptions, ChangeOptions, Outcome } from "@peipkg/plan"
export type { Plan, PlannedOperation, SavedPlan } from "@peipkg/plan"
export type { Request } from "@peipkg/plan"
export * from "@peipkg/plugin-api"
export type { Rebuilt, RebuildOptions } from "@peipkg/plan/rebuild"
export type { Plugin } from "./plugins/plugin.ts"
export type { Why } from "./queries.ts"
export type { Found } from "./available.ts"
export type { Offer, Shown } from "./show.ts"
export type { Verification } from "./verify.ts"
export type { RepositoryInfo } from "./repos.ts"
export type { OpenOptions } from "./open_options.ts"
export { VERSION } from "./version.ts"
