/**
 * Publishes this project's own manual as packages, and shows the three uses on a scratch root: a
 * script, a rescue stick and a plugin. Last, a tampered package is refused. It runs the built command,
 * as a user would.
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
function shell(line: string, expected: number = 0): string {
  console.log(`\n$ ${line}`)
  const { status, stdout, stderr } = spawnSync("sh", ["-c", line], {
    cwd: scratch.path,
    encoding: "utf8",
    env: {
      ...process.env,
      PATH: `${checkout}/tools/bin:${process.env.PATH}`,
      XDG_STATE_HOME: at("state"),
    },
  })
  process.stdout.write(stdout + stderr)
  if (status !== expected) throw new Error(`it ended with ${status}, not ${expected}`)
  return stdout
}

const peipkg = (line: string, expected: number = 0): string => shell(`peipkg ${line}`, expected)

function showFile(name: string, text: string): void {
  writeFileSync(at(name), text)
  shell(`cat ${name}`)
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

console.log("\n# A script trusts the key, and says what the system is.")
showFile(
  "flow.ts",
  `import { open } from "peipkg"

await using system = await open()
await system.repos.add({ name: "demo", url: "repo", anchors: [process.argv[2]] })
await system.apply(await system.plan({ exactly: ["manual"] }))
`,
)
peipkg(`--root root run flow.ts ${fingerprint}`)
peipkg("--root root list")

console.log("\n# A rescue stick mends a system that has lost its database and a file.")
peipkg("--root root media create stick manual")
shell("rm root/var/lib/peipkg/db.sqlite root/usr/share/doc/readme/README.md")
shell("sh stick/peipkg-usb --root root repair --rebuild -y --authorise recovery")
shell("sh stick/peipkg-usb --root root repair -y")
peipkg("--root root verify")

console.log("\n# A plugin has its say, and hears of the result.")
showFile(
  "site.ts",
  `export default {
  name: "site",
  approve: (plan) => plan.operations.some(({ action }) => action === "remove") ? "the manual stays" : undefined,
  audit: (event) => console.log("audit:", event.type, event.outcome),
}
`,
)
peipkg("--root root --plugin site.ts uninstall -y manual", 1)

console.log("\n# One bit of a published package changes, and a second system refuses it.")
const published = at("repo/p/manual/1.0-1/manual_1.0-1_noarch.peipkg")
const bytes = readFileSync(published)
bytes[bytes.length >> 1]! ^= 1
writeFileSync(published, bytes)
peipkg(`--root second repo add demo repo --anchor ${fingerprint}`)
peipkg("--root second install -y manual", 1)
if (peipkg("--root second list") !== "") throw new Error("something was installed")
console.log("\nThe tampered package was refused, and nothing was installed.")
