import { quote } from "@peipkg/text"
import { converted } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { parseConstraint } from "./constraint.ts"
import { accepted, orElse } from "./document.ts"
import { FormatError } from "./errors.ts"
import { checkName } from "./identity.ts"
import { checkLimit, type Limits } from "./limits.ts"
import { parseVersionOperand } from "./version.ts"

export const PackageName = Schema.String.check(accepted(checkName))

/** Empty text stands for no value, as the Go tools write it. */
const blankOr = (check: (text: string) => unknown): Schema.optionalKey<Schema.String> =>
  Schema.optionalKey(Schema.String.check(accepted((text) => text === "" || check(text))))

function checkArch(arch: string): void {
  if (arch !== "any") throw new FormatError("relation-arch", `${quote(arch)} is not "any"`)
}

function checkOrder(items: readonly { readonly name: string }[]): void {
  let previous = ""
  for (const { name } of items) {
    if (previous >= name)
      throw new FormatError("relation-order", `it repeats ${name}, or lists it out of order`)
    previous = name
  }
}

const [name, constraint] = [PackageName, blankOr(parseConstraint)]

/** A dependency, a conflict or a replacement. */
export type Relation = typeof Relation.Type
const Relation = converted(
  Schema.Struct({ name, constraint, arch: blankOr(checkArch) }),
  ({ name, constraint, arch }): Readonly<{ name: string; constraint?: string; arch?: "any" }> => ({
    name,
    ...(constraint && { constraint }),
    ...(arch && { arch: "any" }),
  }),
)

const Replacement = converted(
  Schema.Struct({ name, constraint }),
  ({ name, constraint }): Relation => (constraint ? { name, constraint } : { name }),
)

/** Without a version it provides every version of the name. */
const Provision = converted(
  Schema.Struct({ name, version: blankOr(parseVersionOperand) }),
  (provision) => (provision.version === "" ? { name: provision.name } : provision),
)

const sorted = <A extends { readonly name: string }, Written>(
  item: Schema.Codec<A, Written>,
): Schema.$Array<Schema.Codec<A, Written>> => Schema.Array(item).check(accepted(checkOrder))

/** How a package stands to others (PSD-009 §4.1). Each list is sorted by name, without repeats. */
export type Relations = typeof Relations.Type
export const Relations = Schema.Struct({
  dependencies: sorted(Relation),
  optional_dependencies: orElse(sorted(Relation), []),
  conflicts: sorted(Relation),
  provides: orElse(sorted(Provision), []),
  replaces: orElse(sorted(Replacement), []),
})

/** Takes a manifest or an index entry before it is decoded, so that a long list costs nothing. */
export function checkRelationLimits(value: unknown, limits: Limits): void {
  for (const key in Relations.fields) {
    const list = (value as Record<string, unknown> | null)?.[key]
    if (Array.isArray(list))
      checkLimit(limits, key === "replaces" ? "replaces" : "relations", list.length, key)
  }
}
