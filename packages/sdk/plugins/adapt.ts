/**
 * A plugin's transports, hash stores, signers and clock as ports, with every failure naming the plugin.
 *
 * @module
 */
import type { HashStoreBackend } from "@peipkg/chunks/backend"
import { signChecked } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { PeipkgError } from "@peipkg/errors"
import type { SignerBackend } from "@peipkg/signers"
import { networkFailure, type SchemeHandler, type SchemeHandlers } from "@peipkg/transport"
import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { calling, causesOf, type LoadedPlugin, pluginError } from "./failure.ts"

type Table<A> = Readonly<Record<string, A>>

function adaptEach<A>(
  table: Table<A> | undefined,
  adapt: (scheme: string, member: A) => A,
): Table<A> {
  return Object.fromEntries(
    Object.entries(table ?? {}).map(([scheme, member]) => [scheme, adapt(scheme, member)]),
  )
}

/** A body whose failure names the plugin. That is no `PeipkgError`, so that the transfer may resume. */
function namedBody(
  { name }: LoadedPlugin,
  body: ReadableStream<unknown>,
): ReadableStream<Uint8Array> {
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
          if (cause instanceof PeipkgError) throw cause
          throw new Error(`the body from the plugin ${name} failed: ${causesOf(cause)}`)
        }
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  )
}

/** A plugin's own request that the network breaks is retried like any other, under the plugin's code. */
function requesting<A>(
  loaded: LoadedPlugin,
  member: string,
  url: URL,
  call: () => A | Promise<A>,
): Promise<A> {
  return calling(loaded, member, () =>
    Promise.try(call).catch((cause: unknown) => {
      const network = cause instanceof PeipkgError ? undefined : networkFailure(url, cause)
      if (network === undefined) throw cause
      const error = pluginError(loaded, `its ${member} failed: ${network.message}`, cause)
      const silent = network.code === "network-timeout" && { unreachable: true }
      const details = { ...error.details, ...network.details, ...silent }
      throw error.with({ hint: network.hint, details })
    }),
  )
}

function responding(
  loaded: LoadedPlugin,
  member: string,
  url: URL,
  call: () => unknown,
): Promise<Response> {
  return requesting(loaded, member, url, async () => {
    const response = await call()
    if (!(response instanceof Response)) throw new Error("it did not return a Response")
    return response.body === null
      ? response
      : new Response(namedBody(loaded, response.body), response)
  })
}

export function transportsOf(loaded: LoadedPlugin): SchemeHandlers {
  return adaptEach<SchemeHandler>(
    loaded.plugin.transports,
    (scheme, handler) => (url, options) =>
      // The plugin may write a secret into its URL, so messages keep the one that was asked for.
      responding(loaded, `${scheme}: transport`, url, () => handler(new URL(url), options)),
  )
}

export function hashStoresOf(loaded: LoadedPlugin): Table<HashStoreBackend> {
  return adaptEach<HashStoreBackend>(
    loaded.plugin.hashStores,
    (scheme, backend) => async (url, context) => {
      const member = `${scheme}: hash store`
      const store = await calling(loaded, member, async () => {
        const opened = await backend(new URL(url), context)
        if (typeof opened?.get !== "function") throw new Error("it did not return { get }")
        return opened
      })
      return {
        get: (...args) => responding(loaded, member, url, () => store.get(...args)),
        put:
          store.put && ((...args) => requesting(loaded, member, url, () => store.put?.(...args))),
        keep: (...args) => requesting(loaded, member, url, () => store.keep?.(...args)),
      }
    },
  )
}

export function signersOf(loaded: LoadedPlugin): Table<SignerBackend> {
  return adaptEach<SignerBackend>(
    loaded.plugin.signers,
    (scheme, backend) => (uri) =>
      calling(loaded, `${scheme}: signer`, async () => {
        const signer = await backend(uri)
        if (typeof signer?.sign !== "function")
          throw new Error("it did not return { publicKey, sign }")
        const { publicKey } = signer
        if (!(publicKey instanceof Uint8Array) || publicKey.length !== 32)
          throw new Error("its publicKey is not 32 bytes")
        const own = {
          publicKey,
          sign: (message: Uint8Array) =>
            calling(loaded, `${scheme}: signer`, () => signer.sign(message)),
        }
        return {
          publicKey,
          sign: (message) =>
            signChecked(nodeCrypto, own, message).catch((error: PeipkgError) => {
              throw error.code === "signer-mismatch"
                ? error.about(`the ${scheme}: signer of plugin ${loaded.name}`)
                : error
            }),
        }
      }),
  )
}

/** Only the date and time are the plugin's. Waiting and time-outs stay with the real clock. */
export function clockOf(loaded: LoadedPlugin, real: Clock.Clock): Clock.Clock {
  function now(): number {
    let date: unknown
    try {
      date = loaded.plugin.clock?.()
    } catch (cause) {
      throw pluginError(loaded, `its clock failed: ${causesOf(cause)}`, cause)
    }
    if (date instanceof Date && !Number.isNaN(date.getTime())) return date.getTime()
    throw pluginError(loaded, "its clock did not return a valid Date")
  }
  now()
  return Object.assign(Object.create(real) as Clock.Clock, {
    currentTimeMillisUnsafe: now,
    currentTimeMillis: Effect.sync(now),
  })
}
