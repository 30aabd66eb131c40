import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { resolveUrl, withFallback } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import type { Repository } from "./repository.ts"

/** One attempt to reach a repository, at its own address or a mirror's. */
export interface Origin {
  readonly repository: Repository
  readonly base: string
  /** False once what came from here has failed to verify: then nothing held is relied on. */
  readonly conditional: boolean
}

/** A CDN may serve documents and signatures from different publications for a moment. */
const MIXED = [
  "signature-invalid",
  "signature-unknown-key",
  "signature-key-revoked",
  "descriptor-rollback",
]
const REFETCH_MILLISECONDS = [100, 400]

/** A reference in the descriptor, as a URL. */
export function urlOf(base: string, reference: string): string {
  return resolveUrl(reference, { base, document: `${base}/repo.json` })
}

/** Whether a reference names its own server, and so leads to the same place from any copy. */
export const isAbsolute = (reference: string): boolean => /^[a-z][a-z\d+.-]*:/i.test(reference)

/** The repository's own base URL, then its mirrors. */
function basesOf({ file, settings }: Repository): [string, ...string[]] {
  return [file.base_url, ...settings.mirrors.map((mirror) => mirror.replace(/\/+$/, ""))]
}

/** What follows `base` in a URL beneath it, without credentials making a difference. */
export function pathBeneath(base: string, url: string): string | undefined {
  const [top, found] = [new URL(`${base.replace(/\/$/, "")}/`), new URL(url)]
  const plain = ({ pathname }: URL): string => pathname.replace(/%2B/gi, "+")
  const beneath =
    top.protocol === found.protocol &&
    top.host === found.host &&
    plain(found).startsWith(plain(top))
  return beneath ? plain(found).slice(plain(top).length - 1) + found.search : undefined
}

/** A URL, then the same place in each mirror if it lies inside the repository. */
export function withMirrors(repository: Repository, url: string): [string, ...string[]] {
  const [own, ...mirrors] = basesOf(repository)
  const path = pathBeneath(own, url)
  return [url, ...(path === undefined ? [] : mirrors.map((base) => urlOf(base, path)))]
}

/**
 * Tries each URL in turn. If all fail, the first one's failure is the one reported. `passedOver`
 * holds the servers that the operator has been warned of already.
 */
export function firstSuccess<A, R>(
  [first, second, ...rest]: readonly [string, ...string[]],
  use: (url: string) => Effect.Effect<A, PeipkgError, R>,
  passedOver: Set<string> = new Set(),
): Effect.Effect<A, PeipkgError, R> {
  if (second === undefined) return use(first)
  return Effect.catch(withFallback(use(first)), (error) =>
    Effect.gen(function* () {
      // No other source can mend this machine's own disk.
      if (error.code === "no-space") return yield* Effect.fail(error)
      const server = `${URL.parse(first)?.host} ${error.code}`
      if (!passedOver.has(server)) yield* warn("trying-mirror", `${error.message}; trying a mirror`)
      passedOver.add(server)
      return yield* Effect.mapError(firstSuccess([second, ...rest], use, passedOver), (later) =>
        later.code === "no-space" ? later : error,
      )
    }),
  )
}

/** Fetches and verifies signed documents from the repository or, failing that, from a mirror. */
export function fromAnyOrigin<A, R>(
  repository: Repository,
  use: (origin: Origin) => Effect.Effect<A, PeipkgError, R>,
): Effect.Effect<A, PeipkgError, R> {
  const from = (base: string, tries: number): Effect.Effect<A, PeipkgError, R> =>
    Effect.catch(use({ repository, base, conditional: tries === 0 }), (error) => {
      const pause = REFETCH_MILLISECONDS[tries]
      if (pause === undefined || !MIXED.includes(error.code) || base.startsWith("file:"))
        return Effect.fail(error)
      return Effect.andThen(Effect.sleep(pause), from(base, tries + 1))
    })
  return firstSuccess(basesOf(repository), (base) => from(base, 0))
}
