import { createHash, randomUUID } from "node:crypto"
import { mkdir, open, rename, rm } from "node:fs/promises"
import { dirname, join } from "node:path"
import { attemptToEnd } from "@peipkg/errors/effect"
import { ChunkError } from "./errors.ts"
import type { Chunk } from "./scheme.ts"
import type { StoreWriter } from "./store.ts"

async function flush(directory: string): Promise<void> {
  await using handle = await open(directory, "r")
  await handle.sync()
}

async function makeDirectory(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true })
  if (first === undefined) return
  for (let made = path; made.startsWith(first); made = dirname(made)) await flush(dirname(made))
}

async function writeChecked(path: string, chunk: Chunk, signal: AbortSignal): Promise<void> {
  await using file = await open(path, "wx", 0o644)
  const hash = createHash("sha256")
  for await (const piece of chunk.pieces()) {
    signal.throwIfAborted()
    hash.update(piece)
    await file.appendFile(piece)
  }
  if (hash.digest("hex") !== chunk.hash) {
    throw new ChunkError("chunk-upload-refused", `chunk ${chunk.hash} arrived with another hash`)
  }
  await file.sync()
}

/** A chunk gets its name only once it is whole, checked and on disk, so a server can serve `path`. */
export function directoryWriter(path: string): StoreWriter {
  return {
    put: (chunk) =>
      attemptToEnd(async (signal) => {
        await makeDirectory(path)
        const temporary = join(path, `.${randomUUID()}.part`)
        try {
          await writeChecked(temporary, chunk, signal)
          await rename(temporary, join(path, chunk.hash))
        } catch (error) {
          await rm(temporary, { force: true })
          throw error
        }
      }),
    keep: () => attemptToEnd(() => flush(path)),
  }
}
