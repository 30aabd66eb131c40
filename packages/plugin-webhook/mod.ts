/**
 * Posts each audit event, as JSON, to a collector. Any answer but 2xx leaves the event in the backlog.
 *
 * @module
 */
import { definePlugin, type Plugin } from "@peipkg/plugin-api"
import { statusError } from "@peipkg/transport/public"
import * as Schema from "effect/Schema"

const isWebAddress = (text: string): boolean => /^https?:$/.test(URL.parse(text)?.protocol ?? "")

const Options = Schema.Struct({
  url: Schema.String.check(
    Schema.makeFilter(isWebAddress, { expected: "an https:// or http:// URL" }),
  ),
  /** The environment variable that holds a bearer token. */
  token_env: Schema.optional(Schema.String),
})

function authorization(variable: string | undefined): { authorization?: string } {
  if (variable === undefined) return {}
  const token = process.env[variable]?.trim()
  if (!token) throw new Error(`the variable ${variable}, which token_env names, is not set`)
  return { authorization: `Bearer ${token}` }
}

export default definePlugin(Options, ({ url, token_env }): Plugin => ({
  name: "webhook",
  async audit(event, { signal, fetch }) {
    const json = Buffer.from(JSON.stringify(event))
    const headers = {
      "content-type": "application/json",
      "content-length": String(json.length),
      ...authorization(token_env),
    }
    try {
      const response = await fetch(url, { method: "POST", headers, body: () => [json], signal })
      await response.body?.cancel()
      if (!response.ok) throw statusError(response)
    } catch (error) {
      // Many collectors put their secret in the path.
      throw new Error(
        (error as Error).message.replace(/(https?:\/\/[^\s/]+)\/\S*?(?=:?(?:\s|$))/g, "$1"),
      )
    }
  },
}))
