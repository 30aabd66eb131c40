/**
 * Refuses a plan that brings a package which the site does not want. Removals always pass.
 *
 * @module
 */
import { matchesGlob } from "node:path/posix"
import { definePlugin, type Plugin } from "@peipkg/plugin-api"
import * as Schema from "effect/Schema"
import { isLicensedUnder } from "./licences.ts"

const list = Schema.optional(Schema.Array(Schema.String))

/** A package must pass every list that is given. */
const Options = Schema.Struct({
  /** Globs that its name must not match, whatever `allow` says. */
  deny: list,
  /** Globs, one of which its name must match. */
  allow: list,
  /** SPDX identifiers that together satisfy its licence. */
  licenses: list,
  /** The farms that may have built it. */
  farm_ids: list,
})

const MOST_NAMED = 20

function objection(
  { name, license = "", farm_id = "" }: { name: string; license?: string; farm_id?: string },
  { deny, allow, licenses, farm_ids }: typeof Options.Type,
): string | undefined {
  const matches = (glob: string): boolean => matchesGlob(name, glob.trim().toLowerCase())
  const denied = deny?.find(matches)
  if (denied !== undefined) return `deny has "${denied}"`
  if (allow && !allow.some(matches)) return "allow does not have it"
  if (licenses && !isLicensedUnder(license, licenses)) {
    return license ? `its licence, ${license}, is not among licenses` : "it names no licence"
  }
  if (farm_ids && !farm_ids.includes(farm_id)) {
    return farm_id ? `its build farm, ${farm_id}, is not among farm_ids` : "it names no build farm"
  }
  return undefined
}

export default definePlugin(Options, (options): Plugin => ({
  name: "policy",
  approve({ operations }) {
    const refused = operations.flatMap((operation) => {
      const why = operation.action === "remove" ? undefined : objection(operation, options)
      return why === undefined ? [] : [`${operation.name} ${operation.version} (${why})`]
    })
    if (refused.length === 0) return undefined
    const more = refused.length > MOST_NAMED ? `, and ${refused.length - MOST_NAMED} more` : ""
    return `the site's policy forbids ${refused.slice(0, MOST_NAMED).join(", ")}${more}`
  },
}))
