import type { PeipkgError } from "@peipkg/errors"
import { attemptToEnd } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import { TransportError } from "./errors.ts"
import { sendFailure, statusFailure } from "./failures.ts"
import type { Reply, Sender } from "./reply.ts"
import { Transport } from "./transport.ts"
import { checkStep, escapePlus, isHttp, parseUrl, refusal, sameOrigin, showUrl } from "./url.ts"
import { Watchdog } from "./watchdog.ts"

export interface Ask {
  /** Whether plain HTTP may be used. */
  readonly allowInsecure: boolean
  readonly method?: string | undefined
  /** By lower-case name. `authorization` goes to the URL's own origin only. */
  readonly headers?: Readonly<Record<string, string>> | undefined
  /** Called for each request that is sent. The pieces must not share a buffer. */
  readonly body?: (() => AsyncIterable<Uint8Array> | Iterable<Uint8Array>) | undefined
  readonly offset?: number | undefined
  /** Which statuses, besides those of success, are answers rather than failures. */
  readonly accept?: ((status: number) => boolean) | undefined
}

const MAX_REDIRECTS = 10

interface Answer {
  readonly reply: Reply
  readonly from: URL
}

/** Where a reply sends the request, if it is a redirect that the method may follow. */
function locationOf({ status, headers }: Reply, method = "GET"): string | undefined {
  const repeats = status === 307 || status === 308
  const reads = status >= 301 && status <= 303 && (method === "GET" || method === "HEAD")
  return repeats || reads ? headers.get("location") : undefined
}

function redirectTarget(from: URL, location: string): URL {
  const to = parseUrl(location, from)
  checkStep(from, to)
  if (!isHttp(to) && to.protocol !== from.protocol) throw refusal(from, to, "another scheme")
  return to
}

async function* sending(pieces: Reply["body"], dog: Watchdog): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) {
    dog.feed()
    yield piece
  }
}

async function* receiving(url: URL, { body }: Reply, dog: Watchdog): AsyncGenerator<Uint8Array> {
  const pieces =
    Symbol.asyncIterator in body ? body[Symbol.asyncIterator]() : body[Symbol.iterator]()
  for (;;) {
    const { done, value } = await dog
      .wait(() => pieces.next())
      .catch((error: unknown) => Promise.reject(sendFailure(url, error, true)))
    if (done) return
    yield value
    if (value.length > 0) dog.feed()
  }
}

/** One request. A reply that comes after the watchdog gave up is released. */
function sendOnce(send: Sender, url: URL, ask: Ask, dog: Watchdog): Promise<Reply> {
  if (url.protocol === "http:" && !ask.allowInsecure) {
    throw new TransportError("insecure-transport", `${showUrl(url)} is plain HTTP`)
  }
  const { method, headers, offset = 0 } = ask
  const step = async (): Promise<Reply> => {
    const body = ask.body && sending(ask.body(), dog)
    const reply = await send(url, { signal: dog.signal, offset, method, headers, body })
    if (dog.signal.aborted) reply.close()
    dog.feed()
    return reply
  }
  return dog.wait(step).catch((error: unknown) => Promise.reject(sendFailure(url, error, false)))
}

async function lastAnswer(send: Sender, first: URL, ask: Ask, dog: Watchdog): Promise<Answer> {
  const { authorization: _, ...anonymous } = ask.headers ?? {}
  for (let [url, hops] = [first, 0]; hops <= MAX_REDIRECTS; hops++) {
    const home = sameOrigin(url, first)
    if (home && url.username === "") {
      Object.assign(url, { username: first.username, password: first.password })
    }
    const reply = await sendOnce(send, url, home ? ask : { ...ask, headers: anonymous }, dog)
    const location = locationOf(reply, ask.method)
    if (location === undefined) return { reply, from: url }
    reply.close()
    url = redirectTarget(url, location)
  }
  throw new TransportError("response-invalid", `${showUrl(first)} redirects without end`)
}

/** Makes one attempt, following redirects. Idleness is timed until the reply is closed. */
export async function follow(
  { send, idleTimeoutMs }: Transport["Service"],
  url: string,
  ask: Ask,
  signal: AbortSignal,
): Promise<Answer> {
  const first = escapePlus(parseUrl(url))
  const dog = new Watchdog(first, idleTimeoutMs, signal)
  const { reply, from } = await lastAnswer(send, first, ask, dog).catch((error: unknown) => {
    dog.close()
    throw error
  })
  const close = (): void => {
    reply.close()
    dog.close()
  }
  const { status, headers } = reply
  if ((status >= 200 && status < 300) || ask.accept?.(status)) {
    return { reply: { status, headers, body: receiving(from, reply, dog), close }, from }
  }
  close()
  throw statusFailure(from, reply)
}

/** Makes one attempt, and lends `use` the reply and the URL that it came from. */
export function exchange<A>(
  url: string,
  ask: Ask,
  use: (reply: Reply, from: URL) => Promise<A>,
): Effect.Effect<A, PeipkgError, Transport> {
  return Effect.flatMap(Transport, (transport) =>
    attemptToEnd(async (signal) => {
      const { reply, from } = await follow(transport, url, ask, signal)
      return use(reply, from).finally(reply.close)
    }),
  )
}
