import { HashStoreBackends } from "@peipkg/chunks/backend"
import oci from "@peipkg/plugin-oci"
import { transportLayer } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { rejected } from "./errors.ts"
import { seeded } from "./fuzz.ts"

/** Runs an effect on a transport that ignores the machine's proxies and hardly pauses. */
export function transfer(effect, options = {}, signal = undefined) {
  const layer = transportLayer({ env: {}, backoffMs: 1, ...options })
  const withOci = Effect.provideService(effect, HashStoreBackends, oci.hashStores)
  return Effect.runPromise(Effect.provide(withOci, layer), { signal })
}

/** The typed error that {@link transfer} ends with. */
export const failedTransfer = (effect, options) => rejected(transfer(effect, options))

/** A spool in memory, whose content is `bytes`. */
export function memorySpool(initial = "") {
  const spool = {
    bytes: Buffer.from(initial),
    size: () => spool.bytes.length,
    append: (more) => void (spool.bytes = Buffer.concat([spool.bytes, more])),
    read: (into, at) => spool.bytes.copy(into, 0, at),
    reset: () => void (spool.bytes = Buffer.alloc(0)),
    close() {},
  }
  return spool
}

/** Bytes that do not compress, the same for each seed. */
export function noise(size, seed = 1) {
  const next = seeded(seed)
  return Buffer.alloc(size).map(() => next(256))
}
