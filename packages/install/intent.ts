import { createHash } from "node:crypto"
import type { AuditedPackage, EventType } from "@peipkg/audit"
import { baseOf, utf8Length } from "@peipkg/format"
import type { Item } from "@peipkg/store"
import type { Likeness } from "./disk.ts"

/**
 * One atomic change at one path, whose parent exists before and after the transaction.
 *
 * `incoming` is what is staged: the entry itself and, for a new directory, its whole tree, which is
 * built under the staged name and so appears with one rename.
 */
export type Step =
  | { readonly action: "create"; readonly path: string; readonly incoming: Item[] }
  | {
      /** Swaps the staged entry with the old one, which then waits under the staged name. */
      readonly action: "replace"
      readonly path: string
      readonly incoming: Item[]
      readonly old: Likeness
      /** The paths inside the old entry, if it is a directory, parents first. */
      readonly outgoing: string[]
      /** The old entry is the operator's: it is set aside rather than deleted. */
      readonly keep: boolean
    }
  | { readonly action: "remove"; readonly path: string; readonly old: Likeness }

export interface JournalledEvent {
  readonly type: EventType
  readonly packages: readonly AuditedPackage[]
  readonly reason: string
}

/** Everything that a transaction will do to the disk, as the journal stores it. Paths are root-relative. */
export interface Intent {
  /** Makes this transaction's temporary names unguessable, so no package or file already has one. */
  readonly token: string
  readonly steps: readonly Step[]
  /** Existing entries that get a new security descriptor, with the old one in base64. */
  readonly descriptors: readonly { readonly path: string; readonly old: string | null }[]
  /** Directories to remove after the commit if they are then empty, deepest first. */
  readonly prune: readonly string[]
  /** What its success is audited as. A crash after the commit must not lose these. */
  readonly events: readonly JournalledEvent[]
}

export interface Journal extends Intent {
  readonly id: number
}

/** `path` with a suffix. A name that would pass 255 bytes is shortened, and kept unique by a hash. */
export function sibling(path: string, suffix: string): string {
  const name = baseOf(path)
  if (utf8Length(name + suffix) <= 255) return path + suffix
  const hash = createHash("sha256").update(name).digest("hex").slice(0, 16)
  return `${path.slice(0, -name.length)}${Array.from(name).slice(0, 40).join("")}~${hash}${suffix}`
}

/**
 * `staged`: incoming content, and after a swap the old. `backup`: a removed entry. `saved`: something
 * of the operator's, which peipkg never deletes.
 */
export function temporary(
  { id, token }: Journal,
  path: string,
  role: "staged" | "backup" | "saved",
): string {
  return sibling(path, `.peipkg-${role}-${id}-${token}`)
}

/** Where an item of `step` is while the step's entry is at `at`. */
export function placeOf(step: Step, item: { readonly path: string }, at: string): string {
  return at + item.path.slice(step.path.length)
}
