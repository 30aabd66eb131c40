import { mkdtempSync, renameSync, rmSync } from "node:fs"
import { join } from "node:path"
import { attempt } from "@peipkg/errors/effect"
import { fileSpool, runTransfer, type TransferOptions } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { type HashStoreBackend, HashStoreBackends } from "./backend.ts"
import { downloadChunks } from "./download_chunks.ts"
import type { ChunkRef } from "./scheme.ts"
import type { Transfer } from "./store.ts"
import { uploadChunks } from "./upload_chunks.ts"

interface StoreOptions extends TransferOptions {
  /** The package's name, which is the first chunk's password. */
  readonly name: string
  /** Directories or URLs, in order of preference. */
  readonly stores: readonly string[]
  /** Backends for further schemes, as a plugin has them. */
  readonly hashStores?: Readonly<Record<string, HashStoreBackend>> | undefined
}

function run<A>(transfer: Transfer<A>, options: StoreOptions): Promise<A> {
  return runTransfer(
    Effect.provideService(transfer, HashStoreBackends, options.hashStores ?? {}),
    options,
  )
}

/** Gives every store every chunk of the file at `path`. A chunk has 4 MiB unless `chunkSize` says. */
export function splitFile(
  path: string,
  options: StoreOptions & { readonly chunkSize?: number | undefined },
): Promise<ChunkRef[]> {
  const allowInsecure = options.allowInsecure ?? false
  return run(uploadChunks({ ...options, allowInsecure, file: path }), options)
}

/** Takes each chunk from the first store with a sound copy. `path` appears only once it is whole. */
export function joinFile(
  chunks: readonly ChunkRef[],
  path: string,
  options: StoreOptions & { readonly maxBytes: number },
): Promise<void> {
  const allowInsecure = options.allowInsecure ?? false
  const within = (work: string): Transfer => {
    const whole = join(work, "whole")
    const cache = {
      open: (hash: string) => fileSpool(join(work, hash)),
      remove: (hash: string) => rmSync(join(work, hash), { force: true }),
    }
    return Effect.acquireUseRelease(
      attempt(() => fileSpool(whole)),
      (into) => downloadChunks({ ...options, allowInsecure, chunks, cache, into }),
      (into) => attempt(() => into.close()),
    ).pipe(Effect.andThen(attempt(() => renameSync(whole, path))))
  }
  const transfer = Effect.acquireUseRelease(
    attempt(() => mkdtempSync(`${path}.part-`)),
    within,
    (work) => attempt(() => rmSync(work, { recursive: true })),
  )
  return run(transfer, options)
}
