import { AuditedPackage, ELEVATED_KINDS } from "@peipkg/audit"
import * as Schema from "effect/Schema"
import { StoredRequest } from "./request.ts"

const text = (description: string): Schema.String => Schema.String.annotate({ description })
const textOrNull = (description: string): Schema.NullOr<Schema.String> =>
  Schema.NullOr(Schema.String).annotate({ description })
const bytes = (description: string): Schema.Int => Schema.Int.annotate({ description })
const listOf = <S extends Schema.Top>(item: S, description: string): Schema.$Array<S> =>
  Schema.Array(item).annotate({ description })

export const PlannedOperation = Schema.Struct({
  action: Schema.Literals(["install", "upgrade", "downgrade", "reinstall", "remove", "repair"]),
  name: Schema.String,
  version: text("The version afterwards; for a removal, the one removed"),
  architecture: Schema.String,
  from_version: textOrNull("The version installed now"),
  repo: textOrNull("Its repository; null for a file that none lists"),
  hash: textOrNull("The SHA-256 of the package file; null for a removal"),
  license: Schema.optionalKey(text("Of an arriving package; empty if it states none")),
  farm_id: Schema.optionalKey(text("The farm that built an arriving package")),
  size_compressed: bytes("The size of the package file"),
  size_change: bytes("How many bytes more, or fewer, are installed afterwards"),
  why: text("Such as: requested, needed by plumd, replaced by medlar"),
})
export type PlannedOperation = typeof PlannedOperation.Type

const KeptBack = Schema.Struct({
  name: Schema.String,
  version: text("The version that it is left at"),
  reason: Schema.String,
})

const Unrepaired = Schema.Struct({
  name: Schema.String,
  version: Schema.String,
  hash: textOrNull("The SHA-256 of the package file that is needed, if it is known"),
  reason: Schema.String,
})
export type Unrepaired = typeof Unrepaired.Type

const Mend = Schema.Struct({
  package: text("Empty for one of peipkg's own files"),
  path: Schema.String,
  problem: Schema.Literals(["wrong-mode", "no-descriptor"]),
})

const RequiredAct = Schema.Struct({
  kind: Schema.Literals(ELEVATED_KINDS),
  detail: Schema.String,
  repo: Schema.optionalKey(Schema.String),
  packages: Schema.optionalKey(Schema.Array(AuditedPackage)),
})

const keptBack = listOf(KeptBack, "Packages that do not reach their repository's current version")
const mends = listOf(Mend, "What a repair puts right in place, with no package")
const unrepaired = listOf(Unrepaired, "Damaged packages that a repair has no source for")

/**
 * What a request would do, as plain JSON. It carries no authority: `apply` works the request out
 * again, and goes ahead only if it comes to the same operations.
 */
export const Plan = Schema.Struct({
  schema_version: Schema.Literal(1),
  request: StoredRequest,
  architecture: Schema.String,
  operations: listOf(PlannedOperation, "In the order that they take effect"),
  marks: listOf(
    Schema.Struct({ name: Schema.String, explicit: Schema.Boolean, held: Schema.Boolean }),
    "Installed packages that stay, but become wanted in their own right, or stop being",
  ),
  requires: listOf(RequiredAct, "The elevated acts known so far; a package's content may add more"),
  suggestions: listOf(
    Schema.Struct({ name: Schema.String, by: Schema.String }),
    "Optional dependencies that are not installed",
  ),
  kept_back: keptBack,
  mends,
  unrepaired,
  size_compressed: bytes("The size of the package files, cached or not"),
  size_change: bytes("How many bytes more, or fewer, are installed afterwards"),
})
export type Plan = typeof Plan.Type

/** A plan as any release may have saved it. */
export const SavedPlan = Schema.Struct({
  ...Plan.fields,
  kept_back: Schema.optionalKey(keptBack),
  mends: Schema.optionalKey(mends),
  unrepaired: Schema.optionalKey(unrepaired),
}).annotate({ description: "What a request would do, as `--dry-run --json` prints it" })
export type SavedPlan = typeof SavedPlan.Type
