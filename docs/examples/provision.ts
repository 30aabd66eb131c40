// Provisions a root from a system file, and records what it then holds. Running it again changes nothing.
//   peipkg --root DIR run provision.ts system.toml sbom.json
import { writeFileSync } from "node:fs"
import { open } from "peipkg"

const [file, record] = process.argv.slice(2) as [string, string]

await using system = await open()
const { plan } = await system.sync(file)
const sbom = await system.sbom()
writeFileSync(record, JSON.stringify(sbom, null, 2))
console.log(`${plan.operations.length} changed, ${sbom.packages.length} installed`)
