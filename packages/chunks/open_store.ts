import { fileURLToPath } from "node:url"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import {
  download,
  fetchThrough,
  normaliseBaseUrl,
  retrying,
  senderOf,
  showUrl,
  Transport,
} from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { type HashStoreBackend, HashStoreBackends } from "./backend.ts"
import { directoryWriter } from "./directory_writer.ts"
import { ChunkError } from "./errors.ts"
import type { OpenedStore, StoreWriter, Transfer } from "./store.ts"

function pathOf(url: URL): string {
  try {
    return fileURLToPath(url)
  } catch (cause) {
    throw new ChunkError("hash-store-invalid", `${showUrl(url)} is not a directory's URL`, {
      cause,
    })
  }
}

/** Puts a plugin's store beneath the rules on sizes, idleness and retries. */
const openBackend = Effect.fnUntraced(function* (
  backend: HashStoreBackend,
  base: string,
  allowInsecure: boolean,
) {
  const transport = yield* Transport
  const context = {
    fetch: fetchThrough(transport, allowInsecure),
    allowInsecure,
    env: transport.env,
  }
  const store = yield* attemptAsync(async () => backend(new URL(base), context))
  const persistently = (call: (signal: AbortSignal) => Promise<void> | undefined): Transfer =>
    retrying(
      base,
      attemptAsync(async (signal) => call(signal)),
    )
  const writer: StoreWriter = {
    put: (chunk) => persistently((signal) => store.put?.(chunk, { signal })),
    keep: (name, chunks) => persistently((signal) => store.keep?.(name, chunks, { signal })),
  }
  return {
    label: showUrl(new URL(base)),
    get({ hash, size }, spool, onBytes) {
      const send = senderOf((_, { signal, offset }) => store.get(hash, { signal, offset }))
      return download(`${base}/${hash}`, spool, { maxBytes: size, allowInsecure, onBytes }).pipe(
        Effect.provideService(Transport, { ...transport, send }),
      )
    },
    writer: store.put && writer,
  } satisfies OpenedStore
})

/** A plugin's store, or anything that serves `<address>/<hash>`. Nothing is sent until it is used. */
export function openStore(address: string, allowInsecure: boolean): Transfer<OpenedStore> {
  return Effect.gen(function* () {
    const base = yield* attempt(() => normaliseBaseUrl(address))
    const url = new URL(base)
    const backend = new Map(Object.entries(yield* HashStoreBackends)).get(url.protocol.slice(0, -1))
    if (backend) return yield* openBackend(backend, base, allowInsecure)
    const path = url.protocol === "file:" ? yield* attempt(() => pathOf(url)) : undefined
    return {
      label: showUrl(url),
      get: ({ hash, size }, spool, onBytes) =>
        download(`${base}/${hash}`, spool, { maxBytes: size, allowInsecure, onBytes }),
      writer: path === undefined ? undefined : directoryWriter(path),
    } satisfies OpenedStore
  })
}
