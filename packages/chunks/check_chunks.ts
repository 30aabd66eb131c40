import { createHash } from "node:crypto"
import { attempt } from "@peipkg/errors/effect"
import type { Spool } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { checkListing, distinct } from "./listing.ts"
import { openStore } from "./open_store.ts"
import type { ChunkRef } from "./scheme.ts"
import { faultOf, type Transfer } from "./store.ts"

export interface ChunkFault {
  readonly hash: string
  readonly problem: "missing" | "corrupt" | "unreachable"
  readonly message: string
}

export interface CheckOptions {
  readonly chunks: readonly ChunkRef[]
  readonly store: string
  readonly allowInsecure: boolean
}

/** Keeps only the hash of what it is given. */
function hashingSpool(): Spool & { digest(): string } {
  let [hash, size] = [createHash("sha256"), 0]
  return {
    size: () => size,
    append(bytes) {
      hash.update(bytes)
      size += bytes.length
    },
    read: () => 0,
    reset() {
      hash = createHash("sha256")
      size = 0
    },
    close() {},
    digest: () => hash.digest("hex"),
  }
}

/**
 * Reads every chunk from one store, and lists those that it cannot serve. Once the store has proved
 * unreachable it is asked no more, and the remaining chunks are listed with the same reason.
 */
export function checkChunks({
  chunks,
  store,
  allowInsecure,
}: CheckOptions): Transfer<ChunkFault[]> {
  return Effect.gen(function* () {
    const listed = distinct(yield* attempt(() => checkListing(chunks, Infinity)))
    const { get, label } = yield* openStore(store, allowInsecure)
    let outage: ChunkFault | undefined
    const check = (chunk: ChunkRef): Transfer<ChunkFault[]> => {
      const [{ hash, size }, spool] = [chunk, hashingSpool()]
      if (outage !== undefined) return Effect.succeed([{ ...outage, hash }])
      return Effect.match(get(chunk, spool), {
        onSuccess: (): ChunkFault[] => {
          if (spool.size() === size && spool.digest() === hash) return []
          return [{ hash, problem: "corrupt", message: `${label} holds a corrupt copy of ${hash}` }]
        },
        onFailure: (error) => {
          const fault = { hash, problem: faultOf(error), message: error.message }
          if (fault.problem === "unreachable") outage = fault
          return [fault]
        },
      })
    }
    return (yield* Effect.forEach(listed, check, { concurrency: 4 })).flat()
  })
}
