import { messageOf } from "@peipkg/errors"
import { parseSddl, parseTrustee, SID } from "@peipkg/kacs"
import { decodeEdited, didYouMean, printable, quote } from "@peipkg/text"
import { FakeKacsError } from "./errors.ts"
import { INTEGRITY, PRIVILEGES, type Token } from "./token.ts"

type Field = (value: unknown) => unknown

function refuse(why: string): never {
  throw new FakeKacsError("fake-token-invalid", why)
}

const text = (value: unknown): string =>
  typeof value === "string" ? value.trim() : refuse("expected text in double quotes")

const sid: Field = (value) => parseTrustee(text(value))

const listOf =
  (item: Field): Field =>
  (value) =>
    Array.isArray(value) ? value.map(item) : refuse("expected a list in square brackets")

const keyOf =
  (table: object, what: string): Field =>
  (value) => {
    const key = text(value)
    if (Object.hasOwn(table, key)) return key
    const choices = Object.keys(table)
    const help = didYouMean(key, choices) || ` (one of ${choices.join(", ")})`
    return refuse(`unknown ${what} ${quote(key)}${help}`)
  }

const FIELDS: Readonly<Record<keyof Token, Field>> = {
  user: sid,
  groups: listOf(sid),
  owner_groups: listOf(sid),
  deny_only_groups: listOf(sid),
  privileges: listOf(keyOf(PRIVILEGES, "privilege")),
  disabled_privileges: listOf(keyOf(PRIVILEGES, "privilege")),
  integrity: keyOf(INTEGRITY, "level"),
  primary_group: sid,
  default_dacl: (value) => (parseSddl(text(value)), value),
}

function about<A>(subject: string, parse: () => A): A {
  try {
    return parse()
  } catch (error) {
    return refuse(`${subject}: ${printable(messageOf(error))}`)
  }
}

/**
 * Checks a token and spells out its SIDs, which may be SDDL aliases such as `BA`. As at a logon,
 * Everyone and Authenticated Users join its groups; so do its owner groups.
 */
export function parseToken(value: unknown): Token {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    refuse("a token is a JSON object")
  }
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(([name, field]) => {
      const key = keyOf(FIELDS, "key")(name) as keyof Token
      return [key, about(key, () => FIELDS[key](field))]
    })
  const token = Object.fromEntries(fields) as Token
  if (token.user === undefined) refuse('the key "user" is missing')
  const { groups = [], owner_groups = [], deny_only_groups = [] } = token
  const all = new Set([SID.everyone, SID.authenticatedUsers, ...groups, ...owner_groups])
  return { ...token, groups: [...all.difference(new Set(deny_only_groups))] }
}

/** Reads a hand-edited token file. */
export function decodeToken(bytes: Uint8Array, file: string): Token {
  const json = decodeEdited(bytes, file)
  return about(file, () => parseToken(JSON.parse(json)))
}
