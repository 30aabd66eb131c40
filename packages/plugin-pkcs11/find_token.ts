import { SignerError } from "@peipkg/plugin-api"
import type { Cryptoki } from "./cryptoki.ts"
import type { Pkcs11Uri } from "./uri.ts"

const CKF_TOKEN_INITIALIZED = 0x400

type Texts = readonly (readonly [Parameters<Pkcs11Uri["get"]>[0], from: number, to: number])[]

/** Where CK_INFO, CK_SLOT_INFO and CK_TOKEN_INFO keep the space-padded texts that a URI may match. */
const LIBRARY_TEXTS: Texts = [
  ["library-manufacturer", 2, 34],
  ["library-description", 48, 80],
]
const SLOT_TEXTS: Texts = [
  ["slot-description", 0, 64],
  ["slot-manufacturer", 64, 96],
]
const TOKEN_TEXTS: Texts = [
  ["token", 0, 32],
  ["manufacturer", 32, 64],
  ["model", 64, 80],
  ["serial", 80, 96],
]

export interface Token {
  readonly slot: bigint
  readonly label: string
  readonly flags: number
  readonly matches: boolean
}

const textAt = (info: Buffer, from: number, to: number): string =>
  info.toString("utf8", from, to).replace(/[ \0]+$/, "")

const agrees = (wanted: Buffer | undefined, ...spellings: string[]): boolean =>
  wanted === undefined || spellings.includes(wanted.toString().trimEnd())

const textsAgree = (uri: Pkcs11Uri, texts: Texts, info: Buffer): boolean =>
  texts.every(([name, from, to]) => agrees(uri.get(name), textAt(info, from, to)))

function libraryAgrees(module: Cryptoki, uri: Pkcs11Uri): boolean {
  const info = Buffer.alloc(256)
  module.attempt("C_GetInfo", info)
  const version = `${info[80]}.${info[81]}`
  return (
    textsAgree(uri, LIBRARY_TEXTS, info) &&
    agrees(uri.get("library-version"), version, version.replace(/\.0$/, ""))
  )
}

function listTokens(module: Cryptoki, uri: Pkcs11Uri): Token[] {
  const count = new BigUint64Array(1)
  module.call("C_GetSlotList", 1, null, count)
  const slots = new BigUint64Array(Number(count[0]))
  if (slots.length > 0) module.call("C_GetSlotList", 1, slots, count)
  const library = libraryAgrees(module, uri)
  return [...slots.subarray(0, Number(count[0]))].flatMap((slot) => {
    const [slotInfo, info] = [Buffer.alloc(256), Buffer.alloc(256)]
    // A reader that holds some other card is no reason to fail.
    if (module.attempt("C_GetTokenInfo", slot, info) !== 0) return []
    module.attempt("C_GetSlotInfo", slot, slotInfo)
    const matches =
      library &&
      agrees(uri.get("slot-id"), String(slot)) &&
      textsAgree(uri, SLOT_TEXTS, slotInfo) &&
      textsAgree(uri, TOKEN_TEXTS, info)
    const flags = info.readUInt32LE(96)
    return flags & CKF_TOKEN_INITIALIZED
      ? [{ slot, label: textAt(info, 0, 32), flags, matches }]
      : []
  })
}

/** Trying a PIN on the wrong token could lock it, so the URI must match exactly one. */
export function findToken(module: Cryptoki, uri: Pkcs11Uri): Token {
  const tokens = listTokens(module, uri)
  const matching = tokens.filter(({ matches }) => matches)
  const [first, second] = matching
  if (first !== undefined && second === undefined) return first
  const labels = tokens.map(({ label }) => JSON.stringify(label)).sort()
  const cause = matching.length === 0 ? "no token matches" : "more than one token matches"
  const present = labels.length === 0 ? "none is present" : `the tokens are ${labels.join(", ")}`
  throw new SignerError("pkcs11-not-found", `${cause} the URI; ${present}`)
}
