import { INFO } from "./abi.ts"
import { CONTROL, type SecurityDescriptor } from "./descriptor.ts"
import { type Creation, inherit } from "./inherit.ts"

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

/** Whether its DACL asks for the parent's entries as well. */
export function asksToInherit({ control }: SecurityDescriptor): boolean {
  const { request, protected: isProtected } = CONTROL.dacl
  return (control & (request | isProtected)) === request
}

/**
 * The parts to give kacs_set_sd for an existing entry. That call stores them as they are, CREATOR
 * OWNER included, and inherits nothing; so a list that asks for its parent's entries gets them here.
 */
export function partsToSet(
  stored: SecurityDescriptor | undefined,
  { type, parent, supplied, creator }: Creation,
): SecurityDescriptor {
  if (supplied && !asksToInherit(supplied)) return supplied
  const { owner = creator.owner, group = creator.group } = stored ?? {}
  const { control, dacl, sacl } = inherit({
    type,
    parent,
    supplied,
    creator: { ...creator, owner, group },
  })
  return { ...supplied, control, dacl, sacl: supplied?.sacl && sacl }
}

/** What an existing entry has once it is given an override. The parts that this lacks stay. */
export function assign(stored: SecurityDescriptor, creation: Creation): SecurityDescriptor {
  const parts = partsToSet(stored, creation)
  const merged = mergeDescriptor(stored, parts, partsOf(parts))
  // One that was read spells an absent SACL as an empty one, so that it can be restored.
  return merged.sacl?.length === 0 ? mergeDescriptor(merged, { control: 0 }, INFO.sacl) : merged
}
