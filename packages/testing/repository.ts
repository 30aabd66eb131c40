import { mkdir, mkdtemp, symlink, writeFile } from "node:fs/promises"
import { dirname, join } from "node:path"
import { pathToFileURL } from "node:url"
import { MemoryDirectory } from "@peipkg/publish/memory-directory"
import { open } from "@peipkg/sdk"
import * as Layer from "effect/Layer"
import { type TestClock, testClock } from "./clock.ts"
import { closerOf, scratchOn } from "./scratch.ts"

/** A package's files, and any field that a manifest for `pack` may have. It is `noarch` by default. */
export interface TestPackage {
  readonly name: string
  readonly version: string
  /** By path within the root. A path that ends in `/` is a directory, and `{ link }` a symbolic link. */
  readonly files?:
    Readonly<Record<string, string | Uint8Array | { readonly link: string }>> | undefined
  readonly [field: string]: unknown
}

export interface TestRepository extends AsyncDisposable {
  readonly name: string
  /** A `file:` URL. */
  readonly url: string
  /** The directory behind `url`, for a server of your own to serve. */
  readonly directory: string
  /** Of the key that signs the repository and its packages. */
  readonly fingerprint: string
  /** Adds packages. A system sees them after `repos.refresh()`. */
  publish(packages: readonly TestPackage[]): Promise<void>
  close(): Promise<void>
}

async function writeTree(directory: string, files: TestPackage["files"] = {}): Promise<void> {
  const links: [target: string, path: string][] = []
  for (const [name, content] of Object.entries(files)) {
    if (name.split("/").includes("..")) throw new TypeError(`${name} is not a path within the root`)
    const path = join(directory, name)
    await mkdir(name.endsWith("/") ? path : dirname(path), { recursive: true })
    if (name.endsWith("/")) continue
    if (typeof content === "object" && "link" in content) links.push([content.link, path])
    else await writeFile(path, content)
  }
  // Last, so that nothing is written through one.
  for (const [target, path] of links) await symlink(target, path)
}

/** Packs, signs and publishes the packages in a new repository with a new key. */
export async function testRepository(
  packages: readonly TestPackage[] = [],
  {
    name = "test",
    clock = testClock(),
  }: { readonly name?: string; readonly clock?: TestClock } = {},
): Promise<TestRepository> {
  await using stack = new AsyncDisposableStack()
  const work = await scratchOn(stack)
  const [directory, key] = [join(work, "repo"), join(work, "key.pem")]
  const layer = Layer.succeed(MemoryDirectory, join(work, "memory"))
  const plugins = [{ name: "testing", clock: () => clock.now(), layer }]
  const publisher = stack.use(
    await open({ root: join(work, "root"), hostConfig: false, plugins, onProgress() {} }),
  )
  const { fingerprint } = await publisher.keys.generate(key)
  await publisher.publish.init(directory, { name, key })

  async function publish(specs: readonly TestPackage[]): Promise<void> {
    const built: string[] = []
    for (const { files, ...fields } of specs) {
      const source = await mkdtemp(join(work, "tree-"))
      await writeTree(source, files)
      const manifest = { architecture: "noarch", ...fields }
      built.push((await publisher.pack({ source, manifest, output: `${source}.peipkg`, key })).file)
    }
    if (built.length > 0) await publisher.publish.add(directory, built, { key })
  }
  await publish(packages)
  return {
    name,
    url: pathToFileURL(directory).href,
    directory,
    fingerprint,
    publish,
    ...closerOf(stack),
  }
}
