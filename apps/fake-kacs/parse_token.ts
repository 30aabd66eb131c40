import { messageOf } from "@peipkg/errors"
import { SID } from "@peipkg/kacs"
import { decodeEdited, printable } from "@peipkg/text"
import { decodeOr, spellPath } from "@peipkg/text/schema"
import { FakeKacsError } from "./errors.ts"
import { Token } from "./token.ts"

/**
 * Checks a token and spells out its SIDs, which may be SDDL aliases such as `BA`. As at a logon,
 * Everyone and Authenticated Users join its groups; so do its owner groups.
 */
export function parseToken(value: unknown): Token {
  const token = decodeOr(Token, value, "error", ({ path, cause }) => {
    return new FakeKacsError("fake-token-invalid", `${spellPath(path) || "the token"} ${cause}`)
  })
  const { groups = [], owner_groups = [], deny_only_groups = [] } = token
  const all = new Set([SID.everyone, SID.authenticatedUsers, ...groups, ...owner_groups])
  return { ...token, groups: [...all.difference(new Set(deny_only_groups))] }
}

/** Reads a hand-edited token file. */
export function decodeToken(bytes: Uint8Array, file: string): Token {
  const json = decodeEdited(bytes, file)
  try {
    return parseToken(JSON.parse(json))
  } catch (error) {
    throw new FakeKacsError("fake-token-invalid", `${file}: ${printable(messageOf(error))}`)
  }
}
