import { createHash, randomUUID } from "node:crypto"
import { attemptToEnd } from "@peipkg/errors/effect"
import { Directory, type Syscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import * as Effect from "effect/Effect"
import { ChunkError } from "./errors.ts"
import type { Chunk } from "./scheme.ts"
import type { StoreWriter, Transfer } from "./store.ts"

async function writeChecked(
  directory: Directory,
  name: string,
  chunk: Chunk,
  signal: AbortSignal,
): Promise<void> {
  const [fd, hash] = [directory.open(name, "create"), createHash("sha256")]
  try {
    for await (const piece of chunk.pieces()) {
      signal.throwIfAborted()
      hash.update(piece)
      directory.at(chunk.hash, () => directory.sys.write(fd, piece))
    }
    if (hash.digest("hex") !== chunk.hash) {
      throw new ChunkError("chunk-upload-refused", `chunk ${chunk.hash} arrived with another hash`)
    }
    directory.sys.fsync(fd)
  } finally {
    directory.sys.close(fd)
  }
}

/** A chunk gets its name only once it is whole, checked and on disk, so a server can serve `path`. */
export function directoryWriter(path: string): StoreWriter {
  const inDirectory = (
    work: (directory: Directory, signal: AbortSignal) => Promise<void>,
  ): Transfer =>
    Effect.flatMap(Kernel, (sys: Syscalls) =>
      attemptToEnd(async (signal) => {
        using directory = Directory.make(sys, path)
        await work(directory, signal)
      }),
    )
  return {
    put: (chunk) =>
      inDirectory(async (directory, signal) => {
        const temporary = `.${randomUUID()}.part`
        try {
          await writeChecked(directory, temporary, chunk, signal)
          directory.sys.rename(directory.fd, temporary, chunk.hash, "replace")
        } finally {
          directory.remove(temporary)
        }
      }),
    keep: () => inDirectory(async ({ sys, fd }) => sys.fsync(fd)),
  }
}
