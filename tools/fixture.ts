/**
 * Writes what this version stores, for later versions to be tested against:
 * `node tools/fixture.ts test/fixtures/VERSION.tar.gz`. Run it once for each format version, and
 * never again for an old one.
 *
 * @module
 */
import { execFileSync } from "node:child_process"
import {
  cpSync,
  mkdirSync,
  mkdtempDisposableSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join, resolve } from "node:path"
import { nativeSyscalls } from "@peipkg/linux"
import { open, type Plugin } from "@peipkg/sdk"
import { Kernel } from "@peipkg/sdk/effect"
import * as Layer from "effect/Layer"

const output = resolve(process.argv[2]!)
using scratch = mkdtempDisposableSync(join(tmpdir(), "peipkg-fixture-"))
process.chdir(scratch.path)
process.env.XDG_STATE_HOME = resolve("state")

let onFlush: (() => void) | undefined
const syncfs = (fd: number): void => (nativeSyscalls.syncfs(fd), onFlush?.())
const site: Plugin = {
  name: "fixture",
  clock: () => new Date("2026-12-20T12:00:00Z"),
  transports: { https: async (url) => new Response(readFileSync(`repo${url.pathname}`)) },
  layer: Layer.succeed(Kernel, { ...nativeSyscalls, syncfs }),
}
await using system = await open({ root: "root", hostConfig: false, plugins: [site] })

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}

async function publish(
  name: string,
  version: string,
  dependencies: string[],
  hashStores: string[] = [],
): Promise<void> {
  rmSync("stage", { recursive: true, force: true })
  for (const path of [`etc/${name}.conf`, `usr/share/${name}/version`])
    write(`stage/${path}`, version)
  const manifest = { name, version, architecture: "noarch", dependencies }
  const { file } = await system.pack({ source: "stage", manifest, output: "packed/", key: "key" })
  await system.publish.add("repo", [file], { key: "key", hashStores })
}

const [{ fingerprint }] = [await system.keys.generate("key"), await system.keys.generate("lost")]
write(
  "root/conf/peipkg/settings.toml",
  'architecture = "x86_64"\n[repos.main]\nfarm_ids = ["local"]\n',
)
write("root/conf/peipkg/official.anchors", `${fingerprint}\n`)
await system.publish.init("repo", { name: "fixture", key: "key", otherKeys: ["lost"] })
await system.publish.keys.revoke("repo", "lost", { key: "key" })
for (const name of ["lib", "held", "gone"]) await publish(name, "1-1", [])
await publish("app", "1-1", ["lib"], ["repo/chunks"])
// A directory that was there before any package brought it.
mkdirSync("root/etc")
await system.repos.add({ name: "main", url: "https://pkgs.example.org", official: true })
await system.change({ install: ["app", "held", "gone"] })
await system.hold("held")
for (const name of ["app", "gone"]) write(`root/etc/${name}.conf`, "edited")
await system.change({ uninstall: ["gone"] })

await publish("app", "2-1", ["lib"])
await system.media.create("medium", ["app"])
write("plan.json", JSON.stringify(await system.plan({ upgrade: "all" })))
cpSync("root", "settled", { recursive: true, preserveTimestamps: true })
// The second flush comes when every file is in place, just before the commit.
let flushes = 0
onFlush = () => void (++flushes === 2 && execFileSync("cp", ["-a", "root", "pending"]))
await system.change({ upgrade: "all" })

const contents = ["settled", "pending", "repo", "medium/medium.json", "medium/data", "plan.json"]
execFileSync("tar", [
  "--format=posix",
  "--owner=0",
  "--group=0",
  "--exclude=*-shm",
  "-czf",
  output,
  ...contents,
])
