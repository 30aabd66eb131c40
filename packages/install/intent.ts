import { createHash } from "node:crypto"
import { AuditedPackage, EVENT_TYPES } from "@peipkg/audit"
import { baseOf, utf8Length } from "@peipkg/format"
import { Item } from "@peipkg/store"
import * as Schema from "effect/Schema"

/** Enough to recognise a displaced entry under another name, even on a copy of the root. */
const Likeness = Schema.Struct({
  type: Schema.Literals(["file", "dir", "symlink", "other"]),
  size: Schema.Number,
  mtime: Schema.Number,
})
export type Likeness = typeof Likeness.Type

const arriving = {
  path: Schema.String,
  /**
   * What is staged: the entry itself and, for a new directory, its whole tree, which is built under
   * the staged name and so appears with one rename.
   */
  incoming: Schema.mutable(Schema.Array(Item)),
  /** The operator's file whose mode and owner the new one takes. */
  permissionsOf: Schema.optionalKey(Schema.String),
}

const leaving = {
  path: Schema.String,
  old: Likeness,
  /** The old entry and its content as they were shipped. What differs at the end is set aside. */
  shipped: Schema.optionalKey(Schema.Array(Item)),
  /** The old entry may be deleted although modified, so long as it is still like `old`. */
  expendable: Schema.optionalKey(Schema.Boolean),
}

const Create = Schema.Struct({ action: Schema.Literal("create"), ...arriving })

/** Swaps the staged entry with the old one, which then waits under the staged name. */
const Replace = Schema.Struct({
  action: Schema.Literal("replace"),
  ...arriving,
  ...leaving,
  /** The paths inside the old entry, if it is a directory, parents first. */
  outgoing: Schema.Array(Schema.String),
  /** The old entry is the operator's: it is set aside rather than deleted. */
  keep: Schema.Boolean,
})

const Remove = Schema.Struct({ action: Schema.Literal("remove"), ...leaving })

export type Create = typeof Create.Type
export type Replace = typeof Replace.Type
export type Remove = typeof Remove.Type
/** One atomic change at one path, whose parent exists before and after the transaction. */
export type Step = Create | Replace | Remove

const JournalledEvent = Schema.Struct({
  type: Schema.Literals(EVENT_TYPES),
  packages: Schema.Array(AuditedPackage),
  reason: Schema.String,
})
export type JournalledEvent = typeof JournalledEvent.Type

/**
 * Everything that a transaction will do to the disk, as the journal stores it. Paths are
 * root-relative. A new key must be optional: a rescue medium may be older or newer than the journal.
 */
export const Intent = Schema.Struct({
  /** Makes this transaction's temporary names unguessable, so no package or file already has one. */
  token: Schema.String.check(Schema.isPattern(/^[0-9a-f]+$/)),
  steps: Schema.Array(Schema.Union([Create, Replace, Remove])),
  /** Existing entries that get a new security descriptor, with the old one in base64. */
  descriptors: Schema.Array(
    Schema.Struct({ path: Schema.String, old: Schema.NullOr(Schema.String) }),
  ),
  /** Directories to remove after the commit if they are then empty, deepest first. */
  prune: Schema.Array(Schema.String),
  /** What its success is audited as. A crash after the commit must not lose these. */
  events: Schema.Array(JournalledEvent),
})
export type Intent = typeof Intent.Type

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
 * `staged`: incoming content, and after a swap the old. `backup`: a removed entry. `moved`: the twin
 * of a directory that cannot be renamed. `saved`: something of the operator's, which peipkg never
 * deletes.
 */
export function temporary(
  { id, token }: Journal,
  path: string,
  role: "staged" | "backup" | "moved" | "saved",
): string {
  return sibling(path, `.peipkg-${role}-${id}-${token}`)
}

/** Where `path`, a part of `step`, is while the step's entry is at `at`. */
export function placeOf(step: Step, path: string, at: string): string {
  return at + path.slice(step.path.length)
}
