import { type Ace, kindOf } from "./ace.ts"
import { hex, view } from "./bytes.ts"
import { CONTROL, type SecurityDescriptor } from "./descriptor.ts"
import {
  FILE_WORDS,
  FLAG_WORDS,
  LABEL_WORDS,
  LIST_WORDS,
  STANDARD_WORDS,
  type Words,
} from "./sddl_words.ts"
import type { Sid } from "./sid.ts"
import { SID_ALIASES } from "./well_known.ts"

const ALIASES = new Map([...SID_ALIASES].map(([alias, sid]) => [sid, alias]))

const trustee = (sid: Sid): string => ALIASES.get(sid) ?? sid

/** The words that add up to exactly `bits`, if there are such. */
function spell(bits: number, words: Words): string | undefined {
  const used = Object.entries(words).filter(([, value]) => (bits & value) >>> 0 === value)
  const covered = used.reduce((sum, [, value]) => sum | value, 0) >>> 0
  return covered === bits ? used.map(([word]) => word).join("") : undefined
}

function rightsText(ace: Ace): string {
  const { mask } = ace
  if (kindOf(ace)?.effect === "label") return spell(mask, LABEL_WORDS) ?? hex(mask)
  const whole = Object.keys(FILE_WORDS).find((word) => FILE_WORDS[word] === mask)
  return whole ?? spell(mask, STANDARD_WORDS) ?? hex(mask)
}

function aceText(ace: Ace): string {
  const fields = [
    kindOf(ace)?.alias ?? hex(ace.type),
    spell(ace.flags, FLAG_WORDS),
    rightsText(ace),
    ace.objectType,
    ace.inheritedObjectType,
    ace.sid && trustee(ace.sid),
  ]
  if (ace.data?.length) fields.push(`0x${view(ace.data).toString("hex")}`)
  return `(${fields.join(";")})`
}

function listText(sd: SecurityDescriptor, list: "dacl" | "sacl"): string {
  const flags = Object.entries(LIST_WORDS).filter(([, bit]) => sd.control & CONTROL[list][bit])
  return [...flags.map(([word]) => word), ...(sd[list] ?? []).map(aceText)].join("")
}

/** The descriptor as SDDL, which has no words for the control bits that only record history. */
export function toSddl(sd: SecurityDescriptor): string {
  return [
    sd.owner && `O:${trustee(sd.owner)}`,
    sd.group && `G:${trustee(sd.group)}`,
    sd.dacl && `D:${listText(sd, "dacl")}`,
    sd.sacl && `S:${listText(sd, "sacl")}`,
  ].join("")
}
