/**
 * Tokens, client certificates and authorities for private repositories. Secrets are read when a
 * request needs them, so a user who may not read them can still run queries.
 *
 * @module
 */
import { readFile } from "node:fs/promises"
import { resolve } from "node:path"
import { unescape } from "node:querystring"
import { definePlugin, type Plugin, type SchemeHandler } from "@peipkg/plugin-api"
import * as Schema from "effect/Schema"
import { hasToken, Rule, rulesFor } from "./rule.ts"

type FileKey = "token_file" | "cert" | "key" | "ca"

/** The text of the file that a rule names, in UTF-8 or, as Windows saves it, UTF-16. */
async function fileOf(
  rule: Rule | undefined,
  key: FileKey,
  directory: string,
): Promise<string | undefined> {
  if (rule?.[key] === undefined) return undefined
  const path = resolve(directory, rule[key])
  const bytes = await readFile(path).catch(({ code }: NodeJS.ErrnoException) => {
    throw new Error(`the ${key} for ${rule.url} cannot be read: ${path}: ${code}`)
  })
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0] ?? 0] ?? "utf-8").decode(
    bytes,
  )
}

async function tokenOf(rule: Rule, directory: string): Promise<string> {
  const { token_env: variable, token_file } = rule
  const token = (
    variable === undefined ? await fileOf(rule, "token_file", directory) : process.env[variable]
  )?.trim()
  const source = variable === undefined ? token_file : `the variable ${variable}`
  if (!token) throw new Error(`there is no token for ${rule.url}: ${source} is empty or not set`)
  if (/[^ -~]/.test(token))
    throw new Error(`${source} must hold one line of ASCII, the token for ${rule.url}`)
  return token
}

/** Edits the query as text, since `searchParams` would encode the other parameters anew. */
function withParameters(url: URL, keep: (pair: string) => boolean, ...added: string[]): URL {
  const edited = new URL(url)
  edited.search = [
    ...url.search
      .slice(1)
      .split("&")
      .filter((pair) => pair && keep(pair)),
    ...added,
  ].join("&")
  return edited
}

/** Servers often copy the query into a redirect. The token is added again if a rule covers the target. */
function withoutToken(response: Response, url: URL, token: string): Response {
  const location = URL.parse(response.headers.get("location") ?? "", url.href)
  if (!response.headers.has("location") || location === null) return response
  const clean = (pair: string): boolean =>
    !unescape(unescape(pair)).includes(token) && !unescape(pair).includes(token)
  const headers = new Headers(response.headers)
  headers.set("location", withParameters(location, clean).href)
  return new Response(response.body, { status: response.status, headers })
}

export default definePlugin(
  Schema.Struct({ rules: Schema.Array(Rule) }),
  ({ rules }, { directory }): Plugin => {
    const authenticate: SchemeHandler = async (url, { next }) => {
      const matching = rulesFor(url, rules)
      const identity = matching.find(({ cert }) => cert !== undefined)
      const tls = {
        cert: await fileOf(identity, "cert", directory),
        key: await fileOf(identity, "key", directory),
        ca: await fileOf(
          matching.find(({ ca }) => ca !== undefined),
          "ca",
          directory,
        ),
      }
      const rule = matching.find(hasToken)
      if (rule === undefined) return next(url, tls)

      const [token, { header, query }] = [await tokenOf(rule, directory), rule]
      if (query === undefined) {
        return next(url, {
          ...tls,
          headers: header ? { [header]: token } : { authorization: `Bearer ${token}` },
        })
      }
      const signed = withParameters(
        url,
        (pair) => !pair.startsWith(`${query}=`),
        `${query}=${encodeURIComponent(token)}`,
      )
      return withoutToken(await next(signed, tls), url, token)
    }
    const schemes = rules.map(({ url }) => [new URL(url).protocol.slice(0, -1), authenticate])
    return { name: "auth", transports: Object.fromEntries(schemes) }
  },
)
