import { CONTROL, type SecurityDescriptor } from "@peipkg/kacs"
import { INFO } from "@peipkg/kacs/abi"

const allOf = (bits: Readonly<Record<string, number>>): number =>
  Object.values(bits).reduce((sum, bit) => sum | bit)

/** Each part of a descriptor, with the control bits that belong to it. */
const PARTS = [
  ["owner", CONTROL.ownerDefaulted],
  ["group", CONTROL.groupDefaulted],
  ["dacl", allOf(CONTROL.dacl)],
  ["sacl", allOf(CONTROL.sacl)],
] as const

/** The parts that a descriptor has, as `INFO` bits. */
export function partsOf(sd: SecurityDescriptor): number {
  return PARTS.reduce((info, [part]) => (sd[part] === undefined ? info : info | INFO[part]), 0)
}

/** `base`, with the parts that `info` selects taken from `update`, even where it lacks them. */
export function mergeDescriptor(
  base: SecurityDescriptor,
  update: SecurityDescriptor,
  info: number,
): SecurityDescriptor {
  return PARTS.filter(([part]) => info & INFO[part]).reduce(
    (sd, [part, bits]) => ({
      ...sd,
      [part]: update[part],
      control: (sd.control & ~bits) | (update.control & bits),
    }),
    base,
  )
}
