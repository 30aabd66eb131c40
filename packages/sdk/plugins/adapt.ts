/**
 * A plugin's plain members as ports, with every failure naming the plugin.
 *
 * @module
 */
import type { AuditSink } from "@peipkg/audit"
import { signChecked } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { messageOf, type PeipkgError } from "@peipkg/errors"
import type { SignerBackend } from "@peipkg/signers"
import type { Fetcher } from "@peipkg/transport"
import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { type Plugin, pluginError } from "./plugin.ts"

/** A sink that never answers must not hold a transaction's lock for ever. */
const AUDIT_TIMEOUT = "10 seconds"

async function naming<A>(plugin: Plugin, member: string, call: () => A | Promise<A>): Promise<A> {
  try {
    return await call()
  } catch (cause) {
    throw pluginError(plugin.name, `its ${member} failed: ${messageOf(cause)}`, cause)
  }
}

export function sinkOf(plugin: Plugin): AuditSink["Service"] {
  return {
    emit: (event) =>
      Effect.tryPromise({
        try: async () => void (await plugin.audit?.(structuredClone(event))),
        catch: (cause) =>
          pluginError(plugin.name, `its audit sink failed: ${messageOf(cause)}`, cause),
      }).pipe(
        Effect.interruptible,
        Effect.timeoutOrElse({
          duration: AUDIT_TIMEOUT,
          orElse: () =>
            Effect.fail(
              pluginError(plugin.name, `its audit sink did not answer in ${AUDIT_TIMEOUT}`),
            ),
        }),
      ),
  }
}

/** A body whose failure names the plugin. It is no `PeipkgError`, so that the transfer may resume. */
function named(plugin: Plugin, body: ReadableStream<unknown>): ReadableStream<Uint8Array> {
  const reader = body.getReader()
  return new ReadableStream(
    {
      async pull(controller) {
        try {
          const { done, value } = await reader.read()
          if (done) controller.close()
          else if (value instanceof Uint8Array) controller.enqueue(value)
          else throw new Error("it is not made of bytes")
        } catch (cause) {
          throw new Error(`the body from the plugin ${plugin.name} failed: ${messageOf(cause)}`)
        }
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  )
}

/** Every plugin's transports by scheme. A later plugin's wins. */
export function fetchersOf(plugins: readonly Plugin[]): Record<string, Fetcher> {
  const wrap =
    (plugin: Plugin, scheme: string, fetcher: Fetcher): Fetcher =>
    (url, options) =>
      naming(plugin, `${scheme}: transport`, async () => {
        const response = await fetcher(url, options)
        if (!(response instanceof Response)) throw new Error("it did not return a Response")
        return response.body === null
          ? response
          : new Response(named(plugin, response.body), response)
      })
  return Object.fromEntries(
    plugins.flatMap((plugin) =>
      Object.entries(plugin.transports ?? {}).map(([scheme, fetcher]) => [
        scheme,
        wrap(plugin, scheme, fetcher),
      ]),
    ),
  )
}

export function signersOf(plugins: readonly Plugin[]): Record<string, SignerBackend> {
  const wrap =
    (plugin: Plugin, scheme: string, backend: SignerBackend): SignerBackend =>
    (uri) =>
      naming(plugin, `${scheme}: signer`, async () => {
        const signer = await backend(uri)
        if (typeof signer?.sign !== "function")
          throw new Error("it did not return { publicKey, sign }")
        const { publicKey } = signer
        if (!(publicKey instanceof Uint8Array) || publicKey.length !== 32)
          throw new Error("its publicKey is not 32 bytes")
        const own = {
          publicKey,
          sign: (message: Uint8Array) =>
            naming(plugin, `${scheme}: signer`, () => signer.sign(message)),
        }
        return {
          publicKey,
          sign: (message) =>
            signChecked(nodeCrypto, own, message).catch((error: PeipkgError) => {
              throw error.code === "signer-mismatch"
                ? error.about(`the plugin ${plugin.name}`)
                : error
            }),
        }
      })
  return Object.fromEntries(
    plugins.flatMap((plugin) =>
      Object.entries(plugin.signers ?? {}).map(([scheme, backend]) => [
        scheme,
        wrap(plugin, scheme, backend),
      ]),
    ),
  )
}

/** Only the date and time are the plugin's. Waiting and time-outs stay with the real clock. */
export function clockOf(plugin: Plugin, real: Clock.Clock): Clock.Clock {
  function now(): number {
    let date: unknown
    try {
      date = plugin.clock?.()
    } catch (cause) {
      throw pluginError(plugin.name, `its clock failed: ${messageOf(cause)}`, cause)
    }
    if (date instanceof Date && !Number.isNaN(date.getTime())) return date.getTime()
    throw pluginError(plugin.name, "its clock did not return a valid Date")
  }
  now()
  return Object.assign(Object.create(real) as Clock.Clock, {
    currentTimeMillisUnsafe: now,
    currentTimeMillis: Effect.sync(now),
  })
}
