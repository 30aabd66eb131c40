import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import {
  basicAuthorization,
  checkStep,
  exchange,
  fetchBytes,
  parseUrl,
  retrying,
  showUrl,
  TransportError,
} from "@peipkg/transport"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { ChunkError } from "../errors.ts"
import type { Transfer } from "../store.ts"
import type { Address } from "./address.ts"
import { parseChallenges } from "./challenge.ts"

const TOKEN_BYTES = 64 * 1024

/** The repository's URL, as `https://host/v2/name`, and the header that opens it. */
export interface Access {
  readonly base: string
  readonly authorization: string | undefined
}

/** Runs requests against a registry, and again with new credentials if they are challenged. */
export type Session = <A>(use: (access: Access) => Transfer<A>) => Transfer<A>

/** A URL that a registry gave. The rules for a redirect hold for it too. */
export function onward(from: URL, reference: string | undefined, what: string): URL {
  const url = reference === undefined ? undefined : parseUrl(reference, from)
  if (url === undefined || !/^https?:$/.test(url.protocol)) {
    throw new ChunkError("registry-invalid", `${showUrl(from)} gave no HTTP address for ${what}`)
  }
  checkStep(from, url)
  return url
}

/** Plain HTTP is tried only where nothing answers in TLS, never after a bad certificate. */
export function findOrigin({ host }: Address, allowInsecure: boolean): Transfer<string> {
  const ping = (origin: string): Transfer<string> =>
    retrying(
      origin,
      exchange(`${origin}/v2/`, { allowInsecure }, async () => origin),
    ).pipe(
      Effect.catch((error): Transfer<string> => {
        if (error.code === "url-unauthorised") return Effect.succeed(origin)
        if (error.code !== "url-not-found") return Effect.fail(error)
        return Effect.fail(new ChunkError("registry-invalid", `${origin} is not an OCI registry`))
      }),
    )
  return Effect.catch(ping(`https://${host}`), (error) => {
    const plain = error.details.plain_http === true
    const closed = error.code === "network-failed" || error.code === "proxy-failed"
    if (allowInsecure && (plain || closed)) return ping(`http://${host}`)
    const insecure = new TransportError("insecure-transport", `${host} speaks only plain HTTP`, {
      hint: "Serve the registry over HTTPS, or allow plain HTTP with --insecure.",
    })
    return Effect.fail(plain ? insecure : error)
  })
}

function tokenIn(bytes: Uint8Array, realm: URL): string {
  try {
    const answer = JSON.parse(new TextDecoder().decode(bytes)) as Record<string, unknown>
    const token = answer.token || answer.access_token
    if (typeof token === "string" && /^[!-~]+$/.test(token)) return token
  } catch {
    // The parser's message could quote the token.
  }
  throw new ChunkError("registry-invalid", `${showUrl(realm)} gave no token`)
}

export function openSession(
  { host, name, credentials }: Address,
  findingOrigin: Transfer<string>,
  { actions, allowInsecure }: { actions: "pull" | "pull,push"; allowInsecure: boolean },
): Session {
  const basic = credentials && basicAuthorization(credentials)
  const answering = Semaphore.makeUnsafe(1)
  let current: { readonly authorization?: string | undefined } = {}

  const answer = (origin: string, challenge: string): Transfer<string | undefined> =>
    Effect.gen(function* () {
      const bearer = parseChallenges(challenge).get("bearer")
      if (bearer === undefined) return basic
      const realm = yield* attempt(() => onward(new URL(origin), bearer.get("realm"), "tokens"))
      if (bearer.has("service")) realm.searchParams.set("service", bearer.get("service")!)
      realm.searchParams.set("scope", `repository:${name}:${actions}`)
      const options = { limit: TOKEN_BYTES, allowInsecure, json: true, authorization: basic }
      const bytes = yield* fetchBytes(realm.href, options)
      return `Bearer ${yield* attempt(() => tokenIn(bytes, realm))}`
    })

  const explain = (error: PeipkgError): PeipkgError => {
    if (error.code !== "url-unauthorised") return error
    const who = credentials === undefined ? "without credentials" : "with the credentials given"
    const what = actions === "pull" ? "reading" : "writing to"
    return new ChunkError("registry-unauthorised", `${host} refused ${what} ${name} ${who}`)
  }

  return (use) =>
    Effect.flatMap(findingOrigin, (origin) => {
      const base = `${origin}/v2/${name}`
      const tried = current
      return Effect.catch(use({ base, authorization: tried.authorization }), (error) => {
        const { challenge } = error.details
        if (typeof challenge !== "string") return Effect.fail(error)
        // Requests that were refused together share one new token.
        const renew = Effect.gen(function* () {
          if (current === tried) current = { authorization: yield* answer(origin, challenge) }
          return current.authorization
        })
        return Effect.flatMap(answering.withPermit(renew), (authorization) =>
          authorization === tried.authorization ? Effect.fail(error) : use({ base, authorization }),
        )
      })
    }).pipe(Effect.mapError(explain))
}
