import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs"
import { machine } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { open, type System } from "@peipkg/sdk"
import { type Bench, PEIPKG, sh } from "./measure.ts"

/** Builds an input in a directory of its own, unless an earlier run has. */
export async function once(
  { dir }: Bench,
  name: string,
  build: (at: string) => unknown,
): Promise<string> {
  const at = join(dir, name)
  if (existsSync(`${at}.done`)) return at
  console.error(`Preparing ${name}`)
  rmSync(at, { recursive: true, force: true })
  mkdirSync(at, { recursive: true })
  await build(at)
  writeFileSync(`${at}.done`, "")
  return at
}

/** The publisher of every benchmark repository. */
export interface Publisher {
  readonly system: System
  readonly key: string
  readonly fingerprint: string
}

export async function publisher(bench: Bench): Promise<Publisher> {
  const system = await open({
    root: join(bench.dir, "publisher"),
    hostConfig: false,
    onProgress: () => {},
  })
  const key = join(await once(bench, "key", (at) => system.keys.generate(join(at, "key"))), "key")
  return { system, key, fingerprint: (await system.keys.show(key)).fingerprint }
}

export function manifestOf(name: string, version: string = "1-1"): Record<string, unknown> {
  return { name, version, architecture: machine() }
}

export async function publish(
  { system, key }: Publisher,
  repo: string,
  files: readonly string[],
): Promise<void> {
  await system.publish.init(repo, { name: "bench", key })
  await system.publish.add(repo, files, { key })
}

export function addRepository(
  { fingerprint }: Publisher,
  root: string,
  repo: string,
  program: string = PEIPKG,
): void {
  sh([
    program,
    "--root",
    root,
    "repo",
    "add",
    "--anchor",
    fingerprint,
    "bench",
    pathToFileURL(repo).href,
  ])
}
