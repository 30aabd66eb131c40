import { once as event } from "node:events"
import { truncateSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Worker } from "node:worker_threads"
import { zstdCompressSync, zstdDecompressSync } from "node:zlib"
import {
  arrange,
  DEFAULT_LIMITS,
  type PackManifest,
  type SourceEntry,
  writePackage,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { checkManifest } from "@peipkg/publish"
import { manifestOf, once, publish, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race } from "./measure.ts"
import { memory, type Section } from "./report.ts"

/** A package that is valid only under far higher limits. */
async function oversized(
  entries: SourceEntry[],
  fields: Partial<PackManifest> = {},
): Promise<Buffer> {
  const pieces: Buffer[] = []
  const draft = { ...checkManifest(manifestOf("one"), String, 0).manifest, ...fields }
  const limits = { ...DEFAULT_LIMITS, entries: 1e6, manifest_bytes: 2 ** 30 }
  await writePackage(
    nodeEngine,
    draft,
    arrange(draft, entries),
    (bytes) => void pieces.push(Buffer.from(bytes)),
    {
      limits,
    },
  )
  return Buffer.concat(pieces)
}

/** An empty package whose files.json is replaced by `text`. */
function withFilesJson(empty: Buffer, text: string): Buffer {
  const tar = zstdDecompressSync(empty)
  const header = tar.subarray(1024, 1536)
  header.write(text.length.toString(8).padStart(11, "0"), 124)
  header.fill(" ", 148, 156)
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  )
  return zstdCompressSync(
    Buffer.concat([
      tar.subarray(0, 1536),
      Buffer.from(text),
      Buffer.alloc((-text.length & 511) + 1024),
    ]),
  )
}

async function buildInputs(by: Publisher, at: string): Promise<void> {
  const empty = await oversized([])
  const zeros = zstdCompressSync(Buffer.alloc(2 ** 26))
  const files = Array.from({ length: 100_001 }, (_, i): SourceEntry => ({
    type: "file",
    path: `opt/${i}`,
    size: 0,
    read: () => [],
  }))
  writeFileSync(join(at, "bomb"), Buffer.concat([empty, ...Array<Buffer>(1024).fill(zeros)]))
  writeFileSync(join(at, "files"), await oversized(files))
  writeFileSync(
    join(at, "directories"),
    await oversized(files.map(({ path }) => ({ type: "dir", path }))),
  )
  writeFileSync(join(at, "manifest"), await oversized([], { license: "x".repeat(2 ** 24) }))
  writeFileSync(join(at, "values"), withFilesJson(empty, `{"entries":[${"{},".repeat(22e6)}{}]}`))
  await publish(by, join(at, "repo"), [])
  truncateSync(join(at, "repo/index/active.json"), DEFAULT_LIMITS.index_bytes + 1)
}

export async function refusalSection(bench: Bench, by: Publisher): Promise<Section> {
  const at = await once(bench, "refusals", (into) => buildInputs(by, into))
  const refused = (code: string, ...args: string[]): Contender => ({
    command: (root) => [PEIPKG, "--root", root, ...args],
    exitCode: 1,
    check(_, output) {
      if (!output.includes(`[${code}]`)) throw new Error(`expected ${code}, found: ${output}`)
    },
  })
  const installing = (code: string, file: string): Contender =>
    refused(code, "install", "-y", "--authorise", "unindexed", join(at, file))
  const adding = (...where: string[]): Contender =>
    refused("response-too-large", "repo", "add", "bench", ...where, "--anchor", by.fingerprint)
  await using server = new Worker(join(import.meta.dirname, "bomb_server.ts"), {
    workerData: join(at, "repo"),
  })
  const [port] = (await event(server, "message")) as [number]
  const figures = race(bench, {
    "Refuse: a 64 GiB bomb": installing("decompressed-size-exceeded", "bomb"),
    "Refuse: 100,001 files": installing("limit-exceeded", "files"),
    "Refuse: 100,001 directories": installing("limit-exceeded", "directories"),
    "Refuse: a manifest past 16 MiB": installing("limit-exceeded", "manifest"),
    "Refuse: 22 million JSON values": installing("limit-exceeded", "values"),
    "Refuse: an index past 256 MiB": adding(join(at, "repo")),
    "Refuse: a 4 GiB gzip bomb as index": adding(`http://127.0.0.1:${port}`, "--insecure"),
  })
  const all = Object.values(figures)
  const largest = all.reduce((a, b) => (b.mebibytes > a.mebibytes ? b : a))
  const slowest = {
    what: "Slowest refusal",
    value: Math.max(...all.map(({ seconds }) => seconds)),
    most: 2,
    unit: " s",
  } as const
  return { figures, targets: [slowest, memory("Largest refusal", largest, 256)] }
}
