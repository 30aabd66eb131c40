import type { Authorising } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import type { Root } from "@peipkg/store/service"
import type { Transport } from "@peipkg/transport"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"

/** What it takes to fetch from a repository, and to store or audit the outcome. */
export type Reaching = Root | Transport | Authorising

/** A second copy of the official anchors, such as the registry's (PSD-009 §7.6.4). */
export interface AnchorSource {
  /** How messages name it. */
  readonly name: string
  /** The bytes that should equal the image's file; `undefined` if it has none. */
  readonly read: Effect.Effect<Uint8Array | undefined, PeipkgError>
}

export const SecondAnchorSource: Context.Reference<AnchorSource | undefined> = Context.Reference(
  "peipkg/SecondAnchorSource",
  { defaultValue: (): AnchorSource | undefined => undefined },
)

/** A fixed copy of some repositories, which the transport serves in place of the real ones. */
export interface Snapshot {
  hasRepository(baseUrl: string): boolean
  hasPackage(hash: string): boolean
  /** The path of the package file with this hash, if it is at hand in one piece. Nothing has checked it. */
  pathOf?(hash: string): string | undefined
}

/**
 * Set while working from rescue media. Other repositories and packages are out of reach, and a
 * refresh is only as recent as the index that it brings.
 */
export const Offline: Context.Reference<Snapshot | undefined> = Context.Reference(
  "peipkg/Offline",
  {
    defaultValue: (): Snapshot | undefined => undefined,
  },
)
