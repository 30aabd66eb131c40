import { unescape } from "node:querystring"
import * as Schema from "effect/Schema"

const text = Schema.optional(Schema.String)

function isPrefix(written: string): boolean {
  const url = URL.parse(written)
  return url !== null && /^https?:$/.test(url.protocol) && url.search === "" && url.hash === ""
}

const must = <A>(
  expected: string,
  holds: (value: A) => boolean,
): ReturnType<typeof Schema.makeFilter<A>> => Schema.makeFilter(holds, { expected })

const Fields = Schema.Struct({
  url: Schema.String.check(must("an https:// or http:// URL with no query", isPrefix)),
  token_env: text,
  token_file: text,
  /** The header that takes the bare token, in place of `Authorization: Bearer`. */
  header: Schema.optional(
    Schema.String.check(Schema.isPattern(/^[\w-]+$/, { expected: "a header's name" })),
  ),
  /** The query parameter that takes the token. */
  query: Schema.optional(
    Schema.String.check(Schema.isPattern(/^[\w.~-]+$/, { expected: "a parameter's name" })),
  ),
  /** Paths of PEM files. */
  cert: text,
  key: text,
  ca: text,
})

export type Rule = typeof Fields.Type

export const hasToken = (rule: Rule): boolean => (rule.token_env ?? rule.token_file) !== undefined

export const Rule = Fields.check(
  must<Rule>(
    "a rule with token_env or token_file, not both",
    (it) => !(it.token_env && it.token_file),
  ),
  must<Rule>("a rule with header or query, not both", (it) => !(it.header && it.query)),
  must<Rule>(
    "a rule with token_env or token_file, since it names the token's place",
    (it) => hasToken(it) || !(it.header ?? it.query),
  ),
  must<Rule>("a rule with cert, since it has key", (it) => !it.key || it.cert !== undefined),
)

const segmentsOf = ({ pathname }: URL): string[] =>
  pathname
    .split("/")
    .filter(Boolean)
    .map((it) => unescape(it))

/** The rules whose `url` has the same origin and leads the path by whole segments; the longest first. */
export function rulesFor(url: URL, rules: readonly Rule[]): Rule[] {
  const path = segmentsOf(url)
  // A server that decodes before it resolves would let such a segment climb out of the prefix.
  const climbs = path.some((segment) => segment.split("/").includes(".."))
  return rules
    .map((rule) => ({ rule, prefix: segmentsOf(new URL(rule.url)) }))
    .filter(({ rule }) => new URL(rule.url).origin === url.origin)
    .filter(({ prefix }) => prefix.every((segment, i) => !climbs && segment === path[i]))
    .sort((a, b) => b.prefix.length - a.prefix.length)
    .map(({ rule }) => rule)
}
