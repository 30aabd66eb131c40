import { messageOf, PeipkgError } from "@peipkg/errors"
import { quote } from "@peipkg/text"
import { type Ace, ACE_ALIASES, kindOf } from "./ace.ts"
import { CONTROL, parseDescriptor, type SecurityDescriptor, writeDescriptor } from "./descriptor.ts"
import { KacsError } from "./errors.ts"
import { FLAG_WORDS, LIST_WORDS, RIGHT_WORDS, type Words } from "./sddl_words.ts"
import { parseSid, type Sid } from "./sid.ts"
import { SID_ALIASES } from "./well_known.ts"

/** Far more than the longest descriptor needs. */
const MAX_LENGTH = 1 << 20
const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/

function refuse(why: string): never {
  throw new KacsError("sddl-invalid", `invalid SDDL: ${why}`)
}

/** A SID as SDDL spells it: in full, or as an alias such as `BA`. */
export function parseTrustee(text: string): Sid {
  return SID_ALIASES.get(text.toUpperCase()) ?? parseSid(text)
}

function parseWords(text: string, words: Words, what: string): number {
  let bits = 0
  for (let at = 0; at < text.length; at += 2) {
    const word = text.slice(at, at + 2)
    bits |= words[word] ?? refuse(`${quote(word)} is not ${what}`)
  }
  return bits >>> 0
}

function parseRights(text: string): number {
  if (!/^\d/.test(text)) return parseWords(text, RIGHT_WORDS, "a right")
  const valid = /^(0X[0-9A-F]+|0[0-7]*|[1-9]\d*)$/.test(text)
  const mask = /^0\d/.test(text) ? parseInt(text, 8) : Number(text)
  return valid && mask < 2 ** 32 ? mask : refuse(`${quote(text)} is not a 32-bit mask`)
}

function parseGuid(text: string): string | undefined {
  const guid = text.toLowerCase()
  return guid === "" ? undefined : GUID.test(guid) ? guid : refuse(`${quote(text)} is not a GUID`)
}

function parseData(text: string): Uint8Array {
  const digits = text.slice(2)
  if (!/^0X[0-9A-F]*$/.test(text) || digits.length % 8 !== 0) {
    refuse(`${quote(text)} is not 0x and a multiple of four bytes in hexadecimal`)
  }
  return Buffer.from(digits, "hex")
}

function parseAce(text: string): Ace {
  if (text.includes("(")) refuse("a bracket is unclosed, or a condition is not in hexadecimal")
  const fields = text.split(";")
  if (fields.length < 6 || fields.length > 7) refuse(`${quote(text)} does not have six fields`)
  const [name = "", flagWords = "", rights = "", first = "", second = "", trustee = "", extra] =
    fields
  const type = /^0X[0-9A-F]{1,2}$/.test(name)
    ? Number(name)
    : (ACE_ALIASES.get(name) ?? refuse(`${quote(name)} is not a type of ACE`))
  const flags = parseWords(flagWords, FLAG_WORDS, "an ACE flag")
  const data = extra === undefined ? undefined : parseData(extra)
  const kind = kindOf({ type })
  if (kind === undefined) {
    if (rights + first + second + trustee !== "") refuse(`an ACE of type ${type} takes only bytes`)
    return { type, flags, mask: 0, data }
  }
  if (!kind.object && first + second !== "") refuse(`an ACE of type ${name} takes no GUID`)
  const guids = { objectType: parseGuid(first), inheritedObjectType: parseGuid(second) }
  return { type, flags, mask: parseRights(rights), sid: parseTrustee(trustee), ...guids, data }
}

function parseList(text: string, list: "dacl" | "sacl"): { acl?: Ace[]; control: number } {
  let rest = text
  let control = 0
  for (let word; (word = /^(?:P|AR|AI)/.exec(rest)?.[0]); rest = rest.slice(word.length)) {
    control |= CONTROL[list][LIST_WORDS[word as keyof typeof LIST_WORDS]]
  }
  if (rest === "NO_ACCESS_CONTROL") return { control }
  if (rest === "") return { acl: [], control }
  if (!rest.startsWith("(") || !rest.endsWith(")")) refuse(`${quote(rest)} is not a list of ACEs`)
  return { acl: rest.slice(1, -1).split(")(").map(parseAce), control }
}

function parseSections(text: string): SecurityDescriptor {
  const [lead, ...rest] = text.split(/([OGDS]):/)
  if (lead !== "" || rest.length === 0) refuse("it must start with O:, G:, D: or S:")
  const sections = new Map<string, string>()
  for (let at = 0; at < rest.length; at += 2) {
    const [letter = "", content = ""] = rest.slice(at, at + 2)
    if (sections.has(letter)) refuse(`${letter}: appears twice`)
    sections.set(letter, content)
  }
  const section = <A>(letter: string, parse: (text: string) => A): A | undefined =>
    sections.has(letter) ? parse(sections.get(letter)!) : undefined
  const dacl = section("D", (list) => parseList(list, "dacl"))
  const sacl = section("S", (list) => parseList(list, "sacl"))
  return {
    control: (dacl?.control ?? 0) | (sacl?.control ?? 0),
    owner: section("O", parseTrustee),
    group: section("G", parseTrustee),
    dacl: dacl?.acl,
    sacl: sacl?.acl,
  }
}

/**
 * Reads SDDL, ignoring case and white space. The result is always a valid descriptor. Conditions
 * and claims are not compiled: they are given as a seventh field of hexadecimal bytes.
 */
export function parseSddl(text: string): SecurityDescriptor {
  if (text.length > MAX_LENGTH) refuse("it is too long")
  try {
    const sd = parseSections(text.replace(/\s+/g, "").toUpperCase())
    return parseDescriptor(writeDescriptor(sd))
  } catch (error) {
    if (!(error instanceof PeipkgError) || error.code === "sddl-invalid") throw error
    return refuse(messageOf(error))
  }
}
