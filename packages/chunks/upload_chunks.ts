import { constants } from "node:fs"
import { type FileHandle, open } from "node:fs/promises"
import { SystemError } from "@peipkg/errors"
import { about, attemptAsync, attemptToEnd } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import { encode } from "./encode.ts"
import { ChunkError } from "./errors.ts"
import { openStore } from "./open_store.ts"
import type { ChunkRef } from "./scheme.ts"
import type { StoreWriter, Transfer } from "./store.ts"

const DEFAULT_CHUNK_SIZE = 4 * 2 ** 20

export interface UploadOptions {
  /** The package's name, which is the first chunk's password. */
  readonly name: string
  /** The path of the package. */
  readonly file: string
  /** In plain bytes; `Infinity` leaves the archive unsplit. */
  readonly chunkSize?: number | undefined
  readonly stores: readonly string[]
  readonly allowInsecure: boolean
}

function writerOf(address: string, allowInsecure: boolean): Transfer<[string, StoreWriter]> {
  return Effect.flatMap(openStore(address, allowInsecure), ({ label, writer }) =>
    writer === undefined
      ? Effect.fail(new ChunkError("hash-store-read-only", `the store ${label} can only be read`))
      : Effect.succeed([label, writer]),
  )
}

async function openPackage(path: string): Promise<FileHandle> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK)
  if ((await file.stat()).isFile()) return file
  await file.close()
  throw new SystemError("io-error", `${path} is not a regular file`)
}

/** Splits a package and gives every store every chunk. Returns the list for the index. */
export function uploadChunks(options: UploadOptions): Transfer<ChunkRef[]> {
  const { name, file, chunkSize = DEFAULT_CHUNK_SIZE, stores, allowInsecure } = options
  return Effect.gen(function* () {
    if (stores.length === 0) {
      return yield* Effect.fail(new ChunkError("hash-store-invalid", "no store is named"))
    }
    const writers = yield* Effect.forEach(new Set(stores), (it) => writerOf(it, allowInsecure))
    const source = yield* Effect.acquireRelease(
      attemptAsync(() => openPackage(file)),
      (handle) => Effect.promise(() => handle.close()),
    )
    const chunks = yield* attemptToEnd((signal) => encode(name, source, chunkSize, signal))
    for (const [label, { put, keep }] of writers) {
      const putting = Effect.forEach(chunks, put, { concurrency: 4, discard: true })
      yield* about(label)(Effect.andThen(putting, keep(name, chunks)))
    }
    return chunks.map(({ hash, size }) => ({ hash, size }))
  }).pipe(Effect.scoped)
}
