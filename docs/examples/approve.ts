// Upgrades only what a policy allows, and otherwise saves the plan for a person to review.
//   peipkg --root DIR run approve.ts plan.json
import { writeFileSync } from "node:fs"
import { open, type PlannedOperation } from "peipkg"

const major = (version: string): string | undefined => version.split(/[.-]/)[0]

function objection({ action, name, from_version, version }: PlannedOperation): string[] {
  if (action === "remove" || action === "downgrade") return [`it would ${action} ${name}`]
  if (from_version === null || major(from_version) === major(version)) return []
  return [`${name} ${version} is a new major version`]
}

await using system = await open()
await system.repos.refresh()
const plan = await system.plan({ upgrade: "all" })
const objections = [
  ...plan.operations.flatMap(objection),
  ...plan.requires.map(({ detail }) => detail),
]

if (objections.length === 0) {
  await system.apply(plan)
  console.log(`applied ${plan.operations.length}`)
} else {
  writeFileSync(process.argv[2]!, JSON.stringify(plan, undefined, 2))
  console.log(`held for review: ${objections.join("; ")}`)
  process.exitCode = 1
}
