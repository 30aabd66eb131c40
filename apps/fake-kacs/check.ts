import { messageOf } from "@peipkg/errors"
import { parseDescriptor, parseTrustee } from "@peipkg/kacs"
import { printable } from "@peipkg/text"
import { converted, decodeOr, integer, parsed, spellPath } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { accessCheck } from "./access_check.ts"
import { FakeKacsError } from "./errors.ts"

const matching = (pattern: RegExp, expected: string): Schema.String =>
  Schema.String.check(Schema.isPattern(pattern, { expected }))

const Question = Schema.Struct({
  sd: converted(matching(/^[A-Za-z0-9+/]*={0,2}$/, "base64"), (text) =>
    parseDescriptor(Buffer.from(text, "base64")),
  ),
  /** The user, then the groups. */
  sids: Schema.NonEmptyArray(parsed(parseTrustee)),
  desired: Schema.Union([
    integer(0, 0xffff_ffff),
    converted(matching(/^0x0*[0-9a-f]{1,8}$/i, "a 32-bit mask"), Number),
  ]),
})

/** Answers one line of `check`, for a token of medium integrity with no privileges. */
export function checkLine(line: string, number: number): "granted" | "denied" {
  try {
    const { sd, sids, desired } = decodeOr(Question, JSON.parse(line), "ignore", (breach) => {
      return new Error(`${spellPath(breach.path) || "it"} ${breach.cause}`)
    })
    const [user, ...groups] = sids
    return accessCheck(sd, { user, groups }, desired) ? "granted" : "denied"
  } catch (error) {
    throw new FakeKacsError("fake-check-invalid", `line ${number}: ${printable(messageOf(error))}`)
  }
}
