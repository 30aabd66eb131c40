/**
 * Packs this project's own manual, publishes it, installs it into a scratch root and verifies it;
 * then shows a tampered package being refused. It runs the built command, as a user would.
 *
 * @module
 */
import { spawnSync } from "node:child_process"
import { cpSync, mkdtempDisposableSync, readFileSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"

const checkout = resolve(import.meta.dirname, "..")
using scratch = mkdtempDisposableSync(join(tmpdir(), "peipkg-demo-"))
const at = (path: string): string => join(scratch.path, path)

/** Shows a command, runs it, and stops the demo unless it ends as expected. */
function peipkg(line: string, expected: number = 0): string {
  console.log(`\n$ peipkg ${line}`)
  const args = line.split(" ")
  const { status, stdout, stderr } = spawnSync(join(checkout, "tools/bin/peipkg"), args, {
    cwd: scratch.path,
    encoding: "utf8",
  })
  process.stdout.write(stdout + stderr)
  if (status !== expected) throw new Error(`it ended with ${status}, not ${expected}`)
  return stdout
}

function pack(name: string, files: Record<string, string>, more: string): void {
  for (const [to, from] of Object.entries(files))
    cpSync(join(checkout, from), at(`${name}/${to}`), { recursive: true })
  writeFileSync(
    at(`${name}.toml`),
    `name = "${name}"\nversion = "1.0-1"\narchitecture = "noarch"\n${more}\n`,
  )
  peipkg(`--root root pack ${name} --manifest ${name}.toml --key signing.key -o ${name}.peipkg`)
}

console.log("# The publisher makes a key, two packages and a repository.")
const [fingerprint] = /[0-9a-f]{64}/.exec(peipkg("--root root key generate signing.key"))!
pack("readme", { "usr/share/doc/readme/README.md": "README.md" }, 'description = "The README"')
pack(
  "manual",
  { "usr/share/doc/manual": "docs" },
  'description = "The manual"\ndependencies = ["readme >= 1.0"]',
)
peipkg("--root root publish init repo --name demo --key signing.key")
peipkg("--root root publish add repo readme.peipkg manual.peipkg --key signing.key")

console.log("\n# An operator trusts the key, installs and verifies.")
peipkg(`--root root repo add demo repo --anchor ${fingerprint}`)
peipkg("--root root install -y manual")
peipkg("--root root list")
peipkg("--root root verify")

console.log("\n# One bit of a published package changes, and a second system refuses it.")
const published = at("repo/p/manual/1.0-1/manual_1.0-1_noarch.peipkg")
const bytes = readFileSync(published)
bytes[bytes.length >> 1]! ^= 1
writeFileSync(published, bytes)
peipkg(`--root second repo add demo repo --anchor ${fingerprint}`)
peipkg("--root second install -y manual", 1)
if (peipkg("--root second list") !== "") throw new Error("something was installed")
console.log("\nThe tampered package was refused, and nothing was installed.")
