import { decodeOr, spellPath } from "@peipkg/text/schema"
import { SdkError } from "../errors.ts"
import { type Plan, type PlannedOperation, SavedPlan } from "../plan.ts"
import { readRequest } from "../request.ts"

const MOST_LINES = 20

/** Keys that a later release added are ignored, except in the request, where they would mean something. */
export function readSavedPlan(given: unknown): SavedPlan {
  const saved = decodeOr(SavedPlan, given, "ignore", ({ path, cause }) => {
    const fault = `${spellPath(path) || "it"} ${cause}`
    return new SdkError("plan-invalid", `this is not a plan of schema version 1: ${fault}`)
  })
  return { ...saved, request: readRequest((given as SavedPlan).request) }
}

function spell(operation: PlannedOperation): string {
  const { action, name, from_version, version, architecture, repo, hash } = operation
  const from = from_version === null || from_version === version ? "" : `${from_version} -> `
  const origin = `from ${repo ?? "a file"}${hash === null ? "" : ` (${hash})`}`
  return `${action} ${name} ${from}${version} ${architecture} ${origin}`
}

/** Throws unless the request, worked out again, does just what was reviewed. */
export function checkStillFits(saved: SavedPlan, fresh: Plan): void {
  const [was, is] = [new Set(saved.operations.map(spell)), new Set(fresh.operations.map(spell))]
  const changes = [
    ...(saved.architecture === fresh.architecture
      ? []
      : [`  this system is ${fresh.architecture}, not ${saved.architecture}`]),
    ...[...was.difference(is)].map((line) => `  no longer: ${line}`),
    ...[...is.difference(was)].map((line) => `  now also:  ${line}`),
  ]
  if (changes.length === 0) return
  const lines = ["the plan no longer fits this system", ...changes.slice(0, MOST_LINES)]
  throw new SdkError("plan-stale", lines.join("\n"))
}
