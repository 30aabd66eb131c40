import { createReadStream, statSync } from "node:fs"
import {
  AuditSink,
  Authoriser,
  type Authorising,
  type AuditEvent,
  EventContext,
  Operator,
  reasonOf,
  record,
} from "@peipkg/audit"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { about, attempt, attemptAsync } from "@peipkg/errors/effect"
import { compareVersions, labelOf, parseVersion } from "@peipkg/format"
import { verifyPackage } from "@peipkg/format/public"
import { securityOf } from "@peipkg/kacs"
import {
  type InstalledPackage,
  installedPackages,
  primaryArchitecture,
  readSettings,
  repoNames,
  Store,
} from "@peipkg/store"
import { locked, query, Root, withStore } from "@peipkg/store/service"
import { VERSION } from "@peipkg/store/version"
import { callback, decode } from "@peipkg/text/schema"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checkInstalled, type FileProblem } from "./check/mod.ts"
import { audited } from "./commit/events.ts"
import type { TransactionReport } from "./commit/finish.ts"
import { InstallError } from "./errors.ts"
import type { Change } from "./prepare/ownership.ts"
import { prepareTransaction } from "./prepare/prepare.ts"
import { recover, type Recovered } from "./recover/recover.ts"
import { applyTransaction } from "./transaction.ts"
import { type ExpectedPackage, verifyPackages } from "./verify/verify_packages.ts"

type Audit = (event: AuditEvent) => unknown

const RootChange = Schema.Struct({
  /** Paths of package files. One whose name is installed takes that package's place. */
  install: Schema.optional(Schema.Array(Schema.String)),
  /** Names of installed packages. */
  remove: Schema.optional(Schema.Array(Schema.String)),
  /** The keys that may have signed the files, each as PEM or as 32 raw bytes. */
  keys: Schema.optional(Schema.Array(Schema.Union([Schema.String, Schema.Uint8Array]))),
  /** Receives the audit events, which go nowhere else. */
  audit: Schema.optional(callback<Audit>()),
})
export type RootChange = typeof RootChange.Type

/** No elevated act is ever authorised here. */
function runOn<A>(
  root: string,
  audit: Audit | undefined,
  effect: Effect.Effect<A, PeipkgError, Root | Authorising>,
): Promise<A> {
  const store = new Store(root)
  return effect.pipe(
    Effect.provideService(Root, store),
    Effect.provideService(AuditSink, {
      emit: (event) => attemptAsync(async () => void (await audit?.(event))),
    }),
    Effect.provideService(Operator, { identity: attempt(() => securityOf(store.sys).operator()) }),
    Effect.provideService(EventContext, { root: Effect.succeed(store.root) }),
    Effect.provideService(Authoriser, { decide: () => Effect.succeed(false) }),
    Effect.runPromise,
  )
}

function refuse(message: string): never {
  throw new InstallError("change-refused", message)
}

/** A root's repositories and holds carry rules that only the whole of peipkg applies. */
function checkUnmanaged(store: Store, installed: readonly InstalledPackage[]): void {
  if (repoNames(store).length > 0 || installed.some(({ repo, held }) => repo !== null || held))
    refuse(`${store.root} has repositories or holds, whose rules this would go round`)
}

async function expectationOf(
  path: string,
  keys: RootChange["keys"] = [],
  architecture: string,
): Promise<ExpectedPackage> {
  const { size } = statSync(path)
  const { manifest, signer, hash } = await verifyPackage(createReadStream(path), { keys })
  if (![architecture, "noarch"].includes(manifest.architecture))
    refuse(`it is built for ${manifest.architecture}, and this root is ${architecture}`)
  return {
    label: labelOf(manifest),
    file: { path },
    hash,
    size_compressed: size,
    size_installed: manifest.size_installed,
    // The hash ties what is installed to the bytes whose signature was just checked.
    checkProvenance: () => ({ repo: null, signer, official: false }),
  }
}

function actionOf(from: InstalledPackage | undefined, version: string): Change["action"] {
  if (from === undefined) return "install"
  const order = compareVersions(parseVersion(version), parseVersion(from.version))
  return order > 0 ? "upgrade" : order < 0 ? "downgrade" : "reinstall"
}

const change = Effect.fn("changeRoot")(function* ({ install = [], remove = [], keys }: RootChange) {
  const [store, installed] = [yield* Root, yield* query((db) => installedPackages(db))]
  yield* attempt(() => checkUnmanaged(store, installed))
  yield* recover()
  const settings = yield* withStore(readSettings)
  const architecture =
    (yield* query(primaryArchitecture)) ?? settings.architecture ?? store.sys.uname().machine
  const expected = yield* Effect.forEach(install, (path) =>
    about(path)(attemptAsync(() => expectationOf(path, keys, architecture))),
  )
  const verified = yield* verifyPackages(store.sys, expected, settings)

  const byName = new Map(installed.map((each) => [each.name, each]))
  const changes = yield* attempt(() => {
    const all: Change[] = remove.map((name) => {
      return {
        action: "remove",
        name,
        from: byName.get(name) ?? refuse(`${name} is not installed`),
      }
    })
    for (const to of verified) {
      const { name, version } = to.contents.manifest
      all.push({ action: actionOf(byName.get(name), version), name, from: byName.get(name), to })
    }
    const names = new Set(all.map(({ name }) => name))
    return all.length > 0 && names.size === all.length
      ? all
      : refuse("a change names one or more packages, each of them once")
  })
  const arriving = changes.filter(({ to }) => to !== undefined)
  const marks = new Map(arriving.map(({ name }) => [name, { explicit: true, held: false }]))
  const request = { changes, installed, marks, settings, architecture, version: VERSION }
  const ending = yield* applyTransaction(
    yield* prepareTransaction({ ...request, overwriteUnowned: false }),
  )
  if (ending.committed) return ending.report
  const { txn_id, cause } = ending
  const [packages, reason] = [changes.map(audited), reasonOf(toPeipkgError(Cause.squash(cause)))]
  yield* record("peipkg.transaction-failed", { txn_id, packages, reason, outcome: "rollback" })
  return yield* Effect.failCause(cause)
})

/**
 * Installs and removes packages in one transaction, after ending any that was interrupted. Modified
 * files are kept. It refuses a root that has repositories or holds: use `peipkg` itself there.
 */
export async function changeRoot(root: string, request: RootChange): Promise<TransactionReport> {
  const checked = decode(RootChange, request, "changeRoot")
  return runOn(root, checked.audit, locked(change(checked)))
}

/** Rolls back a transaction that was interrupted, or finishes one that was committed. */
export function recoverRoot(root: string, audit?: Audit): Promise<Recovered[]> {
  return runOn(root, audit, locked(recover()))
}

/** How the installed files differ from what their packages shipped. It changes nothing. */
export function checkRoot(root: string): Promise<FileProblem[]> {
  const checking = Effect.flatMap(
    query((db) => installedPackages(db)),
    checkInstalled,
  )
  return runOn(
    root,
    undefined,
    Effect.map(checking, ({ problems }) => problems),
  )
}
