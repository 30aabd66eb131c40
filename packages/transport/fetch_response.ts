import { follow } from "./exchange.ts"
import { statusFailure } from "./failures.ts"
import type { PeipkgError } from "@peipkg/errors"
import type { Ask } from "./exchange.ts"
import { responseOf } from "./responses.ts"
import type { Transport } from "./transport.ts"

/** One request, for a protocol that does more than read a file. */
export type RequestOptions = Pick<Ask, "method" | "headers" | "body" | "offset"> & {
  readonly signal: AbortSignal
}

/**
 * Makes one attempt under the transport's rules on redirects, plain HTTP and idleness, and gives the
 * last answer, whatever its status, with the `url` that it came from. Read or cancel its body.
 */
export type Fetch = (url: URL | string, options: RequestOptions) => Promise<Response>

export function fetchThrough(transport: Transport["Service"], allowInsecure: boolean): Fetch {
  return async (url, { signal, ...ask }) => {
    const accept = (): boolean => true
    const { reply, from } = await follow(
      transport,
      String(url),
      { ...ask, allowInsecure, accept },
      signal,
    )
    return Object.defineProperty(responseOf(reply), "url", { value: from.href })
  }
}

/** The error that a response's status stands for. One of 408, 429 or 5xx is marked for a retry. */
export function statusError({ url, status, headers }: Response): PeipkgError {
  return statusFailure(new URL(url), { status, headers: new Map(headers) })
}
