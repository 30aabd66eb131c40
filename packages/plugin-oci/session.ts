import { ChunkError, type HashStoreContext } from "@peipkg/chunks/public"
import { type Fetch, showUrl, statusError, TransportError } from "@peipkg/transport/public"
import type { Address } from "./address.ts"
import { jsonOf, onward, reasonOf } from "./answers.ts"
import { parseChallenges } from "./challenge.ts"
import { findLogin } from "./login.ts"

/** Plain HTTP is tried only where nothing answers in TLS, never after a bad certificate. */
async function findOrigin(
  host: string,
  { fetch, allowInsecure }: HashStoreContext,
  signal: AbortSignal,
): Promise<string> {
  async function ping(origin: string): Promise<string> {
    const response = await fetch(`${origin}/v2/`, { signal })
    await response.body?.cancel()
    if (response.ok || response.status === 401 || response.status === 403)
      return new URL(origin).origin
    if (response.status !== 404) throw statusError(response)
    throw new ChunkError("registry-invalid", `${origin} is not an OCI registry`)
  }
  return ping(`https://${host}`).catch((error: TransportError) => {
    const plain = error.details.plain_http === true
    const closed = error.code === "network-failed" || error.code === "proxy-failed"
    if (allowInsecure && (plain || closed)) return ping(`http://${host}`)
    if (!plain) throw error
    throw new TransportError("insecure-transport", `${host} speaks only plain HTTP`, {
      hint: "Serve the registry over HTTPS, or allow plain HTTP with --insecure.",
    })
  })
}

/** Requests to one repository of a registry, which answer its challenges. */
export class Session {
  readonly #address: Address
  readonly #context: HashStoreContext
  readonly #actions: "pull" | "pull,push"
  #origin: string | undefined
  #login: string | undefined
  #authorization: string | undefined
  #last: Promise<unknown> = Promise.resolve()

  constructor(address: Address, context: HashStoreContext, actions: "pull" | "pull,push") {
    this.#address = address
    this.#context = context
    this.#actions = actions
  }

  /** Requests that start together share one ping, and those refused together one new token. */
  #inTurn<A>(work: () => Promise<A>): Promise<A> {
    return (this.#last = this.#last.then(work, work))
  }

  async #refusal(response: Response): Promise<ChunkError> {
    const { host, name } = this.#address
    const who = this.#login === undefined ? "without credentials" : "with the credentials given"
    const what = this.#actions === "pull" ? "reading" : "writing to"
    const message = `${host} refused ${what} ${name} ${who}${await reasonOf(response)}`
    return new ChunkError("registry-unauthorised", message)
  }

  /** The `Authorization` that meets a challenge. */
  async #answer(
    origin: string,
    challenge: string,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    this.#login ??= await findLogin(this.#address, this.#context.env)
    const basic = this.#login && `Basic ${Buffer.from(this.#login).toString("base64")}`
    const bearer = parseChallenges(challenge).get("bearer")
    if (bearer === undefined) return basic

    const realm = onward(new URL(origin), bearer.get("realm"), "tokens")
    const service = bearer.get("service")
    if (service !== undefined) realm.searchParams.set("service", service)
    realm.searchParams.set("scope", `repository:${this.#address.name}:${this.#actions}`)
    const response = await this.#context.fetch(realm, {
      signal,
      headers: basic ? { authorization: basic } : {},
    })
    if (response.status === 401 || response.status === 403) throw await this.#refusal(response)
    const answer = await jsonOf(response)
    if (!response.ok) throw statusError(response)
    const token = answer.token || answer.access_token
    if (typeof token === "string" && /^[!-~]+$/.test(token)) return `Bearer ${token}`
    throw new ChunkError("registry-invalid", `${showUrl(realm)} gave no token`)
  }

  /** `target` is a path within the repository, or a URL. Only the registry's origin gets credentials. */
  async request(target: string | URL, options: Parameters<Fetch>[1]): Promise<Response> {
    const { host, name } = this.#address
    const origin = await this.#inTurn(
      async () => (this.#origin ??= await findOrigin(host, this.#context, options.signal)),
    )
    const url = new URL(target, `${origin}/v2/${name}/`)
    const send = (authorization: string | undefined): Promise<Response> => {
      const own = authorization && url.origin === origin ? { authorization } : undefined
      return this.#context.fetch(url, { ...options, headers: { ...options.headers, ...own } })
    }

    const tried = this.#authorization
    let response = await send(tried)
    const challenge = response.headers.get("www-authenticate")
    // Only the registry may say where its credentials go.
    if (response.status === 401 && challenge && new URL(response.url).origin === origin) {
      const refused = new Response(JSON.stringify(await jsonOf(response)))
      const renewed = await this.#inTurn(async () => {
        if (this.#authorization !== tried) return this.#authorization
        return (this.#authorization = await this.#answer(origin, challenge, options.signal))
      })
      if (renewed === tried) throw await this.#refusal(refused)
      response = await send(renewed)
    }
    if (response.status === 401 || response.status === 403) throw await this.#refusal(response)
    return response
  }
}
