import { ACE_FLAG } from "./ace.ts"
import { FILE_RIGHTS, RIGHT } from "./rights.ts"

/** Bits by their two letters in SDDL, in the order in which they are written. */
export type Words = Readonly<Record<string, number>>

export const FLAG_WORDS: Words = {
  OI: ACE_FLAG.objectInherit,
  CI: ACE_FLAG.containerInherit,
  NP: ACE_FLAG.noPropagate,
  IO: ACE_FLAG.inheritOnly,
  ID: ACE_FLAG.inherited,
  CR: 0x20,
  SA: ACE_FLAG.auditSuccess,
  FA: ACE_FLAG.auditFailure,
}

export const FILE_WORDS: Words = {
  FA: FILE_RIGHTS.all,
  FR: FILE_RIGHTS.read,
  FW: FILE_RIGHTS.write,
  FX: FILE_RIGHTS.execute,
}

export const STANDARD_WORDS: Words = {
  GA: 0x1000_0000,
  GR: 0x8000_0000,
  GW: 0x4000_0000,
  GX: 0x2000_0000,
  SD: RIGHT.delete,
  RC: RIGHT.readControl,
  WD: RIGHT.writeDac,
  WO: RIGHT.writeOwner,
}

export const LABEL_WORDS: Words = { NW: 0x1, NR: 0x2, NX: 0x4 }

/** Directory-service names for the low bits, which other tools print for files too. */
const OBJECT_WORDS: Words = Object.fromEntries(
  ["CC", "DC", "LC", "SW", "RP", "WP", "DT", "LO", "CR"].map((word, bit) => [word, 1 << bit]),
)

export const RIGHT_WORDS: Words = {
  ...FILE_WORDS,
  ...STANDARD_WORDS,
  ...LABEL_WORDS,
  ...OBJECT_WORDS,
}

/** The flags of a list, as keys of `CONTROL.dacl`. */
export const LIST_WORDS = { P: "protected", AR: "request", AI: "inherited" } as const
