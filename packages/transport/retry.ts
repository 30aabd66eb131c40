import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { formatDuration } from "@peipkg/text"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { Transport } from "./transport.ts"

const MAX_BACKOFF_MS = 15_000
const MAX_RETRY_AFTER_MS = 120_000
/** A pause of this length is announced, and is not worth making while another source waits. */
const LONG_PAUSE_MS = 5000

/** Why each server that has been given up on is down, by its scheme and host. */
const Outages = Context.Reference<Map<string, PeipkgError> | undefined>("peipkg/Outages", {
  defaultValue: () => undefined,
})

const HasFallback = Context.Reference<boolean>("peipkg/HasFallback", { defaultValue: () => false })

/** Within `effect`, a server that stayed silent or out of reach is not waited for a second time. */
export function rememberingOutages<A, E, R>(
  effect: Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> {
  return Effect.suspend(() => Effect.provideService(effect, Outages, new Map()))
}

/** For a transfer that another source could serve: one silence ends it, and it makes no long pause. */
export function withFallback<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
  return Effect.provideService(effect, HasFallback, true)
}

const isOutage = ({ code, details }: PeipkgError): boolean =>
  code === "network-timeout" || details.unreachable === true

/**
 * Repeats `action`, which talks to the server of `url`, after failures that may pass. The allowance
 * starts afresh whenever `progress` has grown, so a long download survives any number of breaks.
 */
export const retrying = Effect.fnUntraced(function* <A, R>(
  url: string,
  action: Effect.Effect<A, PeipkgError, R>,
  progress: () => number = () => 0,
): Effect.fn.Return<A, PeipkgError, R | Transport> {
  const { retries, backoffMs } = yield* Transport
  const [outages, hasFallback] = [yield* Outages, yield* HasFallback]
  const parsed = URL.parse(url)
  const server = parsed?.host ? `${parsed.protocol}//${parsed.host}` : url

  for (let failures = 0; ; failures++) {
    const outage = outages?.get(server)
    if (outage) return yield* Effect.fail(outage.about(`${server} is down`))
    const before = progress()
    const result = yield* Effect.result(action)
    if (result._tag === "Success") return result.success

    const error = result.failure
    const advanced = progress() > before
    if (advanced) failures = 0
    const asked = Number(error.details.retry_after_ms ?? 0)
    if (asked > MAX_RETRY_AFTER_MS) {
      const message = `${error.message}, and asks for a wait of ${formatDuration(asked)}`
      return yield* Effect.fail(error.with({ message }))
    }
    const slow = (isOutage(error) && !advanced) || asked >= LONG_PAUSE_MS
    if (error.details.transient !== true || failures >= retries || (hasFallback && slow)) {
      if (isOutage(error)) outages?.set(server, error)
      return yield* Effect.fail(error)
    }
    if (asked >= LONG_PAUSE_MS) {
      yield* warn(
        "server-busy",
        `${error.message}; waiting ${Math.ceil(asked / 1000)} s, as it asks`,
      )
    }
    // The jitter keeps clients that failed together from returning together.
    const backoff = backoffMs * 2 ** failures * (1 + Math.random() / 4)
    yield* Effect.sleep(Math.max(Math.min(MAX_BACKOFF_MS, backoff), asked))
  }
})
