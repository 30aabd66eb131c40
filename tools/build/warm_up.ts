/**
 * Runs the common commands once in a scratch folder, then saves the bytecode that V8 compiled.
 *
 * @module
 */
import { mkdirSync, mkdtempDisposableSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"

const bin = resolve(process.argv[2]!)
const { load } = createRequire(import.meta.url)(join(bin, "load.cjs")) as typeof import("./load.ts")

using scratch = mkdtempDisposableSync(join(tmpdir(), "peipkg-build-"))
process.chdir(scratch.path)
process.env.PEIPKG_HOST_CONFIG = "host.toml"
process.env.XDG_STATE_HOME = resolve("state")
mkdirSync("files/opt", { recursive: true })
for (const file of ["files/opt/a", "host.toml"]) writeFileSync(file, "")
writeFileSync("manifest", 'name = "aa"\nversion = "1-1"\narchitecture = "noarch"')
writeFileSync("key", Buffer.alloc(32))

// The fingerprint of the key whose seed is all zeros.
const anchor = "139e3940e64b5491722088d9a0d741628fc826e09475d341a780acde3c4b8070"
const QUERIES = ["list", "owns /opt/a", "--help"]
const EVERYTHING = [
  "pack files --manifest manifest --key key -o aa.peipkg",
  "publish init repo --name warm --key key",
  "publish add repo aa.peipkg --key key",
  `repo add warm repo --anchor ${anchor}`,
  "install -y aa --authorise clock",
  "search aa",
]

for (const [bundle, lines] of [
  ["programs", EVERYTHING],
  ["queries", QUERIES],
] as const) {
  const { script, programs } = load(bundle)
  const { start } = await programs.cli!()
  // A command that fails here only leaves less of the code compiled.
  for (const line of lines) await start(["--root", "root", ...line.split(" ")])
  writeFileSync(join(bin, `${bundle}.cache`), script.createCachedData())
}
process.chdir(bin)
