import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { memorySpool, noise, transfer } from "@peipkg/test/transfers"
import { downloadChunks, uploadChunks } from "../mod.ts"

const NAME = "libstdc++"
const CONTENT = noise(10_000)

/** Uploads CONTENT, by default as three chunks. */
export function uploading(stores, { content = CONTENT, ...options } = {}) {
  const file = join(writeTree(scratch(), { package: content }), "package")
  const defaults = { name: NAME, chunkSize: 4096, allowInsecure: false }
  return uploadChunks({ ...defaults, file, stores, ...options })
}

/** A directory store that holds CONTENT. */
export async function filledStore(options) {
  const dir = scratch()
  return { dir, chunks: await transfer(uploading([dir], options)) }
}

/** A download as an `effect`, with what it leaves: `into`, `cached` spools and `warnings`. */
export function downloading(chunks, stores, { cached = new Map(), ...options } = {}) {
  const [into, warnings] = [memorySpool("left over"), []]
  const cache = {
    open: (hash) => cached.get(hash) ?? cached.set(hash, memorySpool()).get(hash),
    remove: (hash) => void cached.delete(hash),
  }
  const onWarning = (message) => warnings.push(message)
  const defaults = { name: NAME, allowInsecure: false, maxBytes: CONTENT.length }
  const effect = downloadChunks({ ...defaults, chunks, stores, cache, into, onWarning, ...options })
  return { effect, into, cached, warnings }
}

/** Downloads, checks that CONTENT arrived, and gives the warnings. */
export async function expectContent({ effect, into, warnings }, transport) {
  await transfer(effect, transport)
  if (!into.bytes.equals(CONTENT)) throw new Error("the download gave other content")
  return warnings
}

export function corrupt(path) {
  const bytes = readFileSync(path)
  bytes[20] ^= 1
  writeFileSync(path, bytes)
}
