// Provisions a root from a list, one package a line. Running it again changes only what differs.
//   peipkg --root DIR run provision.ts REPOSITORY-URL FINGERPRINT packages.txt
import { readFileSync } from "node:fs"
import { open } from "peipkg"

const [url, fingerprint, list] = process.argv.slice(2) as [string, string, string]
const wanted = readFileSync(list, "utf8")
  .split("\n")
  .map((line) => line.replace(/#.*/, "").trim())
  .filter((line) => line !== "")

await using system = await open()
await system.repos.add({ name: "main", url, anchors: [fingerprint] })
const { plan } = await system.change({ install: wanted })
console.log(`${plan.operations.length} changed, ${(await system.list()).length} installed`)
