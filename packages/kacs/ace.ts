import type { Sid } from "./sid.ts"

/** One access control entry. */
export interface Ace {
  readonly type: number
  readonly flags: number
  readonly mask: number
  /** Absent only when the type is unknown; such an entry is kept but never evaluated. */
  readonly sid?: Sid
  /** The GUIDs of an object entry. */
  readonly objectType?: string
  readonly inheritedObjectType?: string
  /** A condition, a resource attribute's claim, or the whole body of an unknown type. */
  readonly data?: Uint8Array
}

export const ACE_FLAG = {
  objectInherit: 0x01,
  containerInherit: 0x02,
  noPropagate: 0x04,
  inheritOnly: 0x08,
  inherited: 0x10,
  auditSuccess: 0x40,
  auditFailure: 0x80,
} as const

/** What a type of entry does, and how its body is laid out. */
export interface AceKind {
  readonly effect: "allow" | "deny" | "audit" | "alarm" | "label" | "attribute" | "policy" | "trust"
  /** Its name in SDDL, where it has one. */
  readonly alias?: string
  /** GUIDs may precede the SID. */
  readonly object?: true
  /** An expression follows the SID. */
  readonly conditional?: true
}

const KINDS: Readonly<Record<number, AceKind>> = {
  0x00: { effect: "allow", alias: "A" },
  0x01: { effect: "deny", alias: "D" },
  0x02: { effect: "audit", alias: "AU" },
  0x03: { effect: "alarm", alias: "AL" },
  0x05: { effect: "allow", alias: "OA", object: true },
  0x06: { effect: "deny", alias: "OD", object: true },
  0x07: { effect: "audit", alias: "OU", object: true },
  0x08: { effect: "alarm", alias: "OL", object: true },
  0x09: { effect: "allow", alias: "XA", conditional: true },
  0x0a: { effect: "deny", alias: "XD", conditional: true },
  0x0b: { effect: "allow", alias: "ZA", object: true, conditional: true },
  0x0c: { effect: "deny", object: true, conditional: true },
  0x0d: { effect: "audit", alias: "XU", conditional: true },
  0x0e: { effect: "alarm", conditional: true },
  0x0f: { effect: "audit", object: true, conditional: true },
  0x10: { effect: "alarm", object: true, conditional: true },
  0x11: { effect: "label", alias: "ML" },
  0x12: { effect: "attribute", alias: "RA" },
  0x13: { effect: "policy", alias: "SP" },
  0x14: { effect: "trust", alias: "TL" },
}

/** `undefined` for a type that PSD-004 does not define. */
export function kindOf({ type }: Pick<Ace, "type">): AceKind | undefined {
  return KINDS[type]
}

/** Entry types by their names in SDDL. */
export const ACE_ALIASES: ReadonlyMap<string, number> = new Map(
  Object.entries(KINDS).flatMap(([type, { alias }]) =>
    alias === undefined ? [] : [[alias, Number(type)] as const],
  ),
)
