import { createHash } from "node:crypto"
import type { PeipkgError } from "@peipkg/errors"
import { attempt, attemptToEnd } from "@peipkg/errors/effect"
import { type Spool, withFallback } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { archiveMismatch, ChunkError } from "./errors.ts"
import { readSpool } from "./read_spool.ts"
import type { ChunkRef } from "./scheme.ts"
import { faultOf, type OpenedStore, type Transfer } from "./store.ts"

/** The stores, and what the fetches of one package have learnt about them. */
export interface Sources {
  readonly stores: readonly OpenedStore[]
  /** Why each store that could not even be opened is left out. */
  readonly unusable: readonly string[]
  /** Asked last, so that a dead store does not cost every chunk a timeout. */
  readonly failing: Set<OpenedStore>
  warn(message: string): void
}

/** Whether the spool holds the chunk. If it does not, it is emptied. */
function holds(spool: Spool, chunk: ChunkRef): Effect.Effect<boolean, PeipkgError> {
  return attemptToEnd(async (signal) => {
    const [hash, size] = [createHash("sha256"), spool.size()]
    await readSpool(spool, signal, (piece) => hash.update(piece))
    const sound = hash.digest("hex") === chunk.hash
    if (sound && size === chunk.size) return true
    spool.reset()
    if (sound) throw archiveMismatch(`chunk ${chunk.hash} has ${size} bytes, not ${chunk.size}`)
    return false
  })
}

/** A full disk and an unreadable directory store fail alike, but only one is the store's fault. */
function watched(spool: Spool): Spool & { failed: boolean } {
  const guard = <A>(call: () => A): A => {
    try {
      return call()
    } catch (error) {
      watching.failed = true
      throw error
    }
  }
  const watching: Spool & { failed: boolean } = {
    failed: false,
    size: () => guard(() => spool.size()),
    append: (bytes) => guard(() => spool.append(bytes)),
    read: (into, position) => guard(() => spool.read(into, position)),
    reset: () => guard(() => spool.reset()),
    close: () => spool.close(),
  }
  return watching
}

/** Makes `cached` hold the chunk. `onSize` hears how many bytes it has. */
export function fetchChunk(
  chunk: ChunkRef,
  cached: Spool,
  { stores, unusable, failing, warn }: Sources,
  onSize: (size: number) => void,
): Transfer {
  const spool = watched(cached)

  /** Gives what the store said, or `undefined` once the spool holds the chunk. */
  const ask = (store: OpenedStore): Transfer<string | undefined> =>
    Effect.gen(function* () {
      const resuming = (yield* attempt(() => spool.size())) > 0
      let size = 0
      const getting = store.get(chunk, spool, (bytes) => onSize((size += bytes)))
      const error = yield* Effect.match(getting, { onFailure: (it) => it, onSuccess: () => {} })
      if (error && spool.failed) return yield* Effect.fail(error)
      const fault = error ? faultOf(error) : "corrupt"
      if (fault === "missing") return `${store.label} lacks it`
      if (error && fault === "unreachable") {
        if (!failing.has(store)) warn(`the store ${store.label} is failing: ${error.message}`)
        failing.add(store)
        return `${store.label} failed (${error.message})`
      }
      if (error) yield* attempt(() => spool.reset())
      else if (yield* holds(spool, chunk)) return undefined
      // The wrong bytes may be those that were there already.
      else if (resuming) return yield* ask(store)
      warn(`the store ${store.label} holds a corrupt copy of chunk ${chunk.hash}`)
      return `${store.label} holds a corrupt copy`
    })

  return Effect.gen(function* () {
    const full = (yield* attempt(() => spool.size())) >= chunk.size
    if (full && (yield* holds(spool, chunk))) return onSize(chunk.size)
    const answers = [...unusable]
    const inTurn = stores.toSorted((a, b) => +failing.has(a) - +failing.has(b))
    for (const store of inTurn) {
      const answer = yield* store === inTurn.at(-1) ? ask(store) : withFallback(ask(store))
      if (answer === undefined) return
      answers.push(answer)
    }
    const said = answers.join("; ") || "the repository names no store"
    const details = { chunk: chunk.hash, answers }
    const message = `no store has chunk ${chunk.hash}: ${said}`
    return yield* Effect.fail(new ChunkError("chunk-missing", message, { details }))
  })
}
