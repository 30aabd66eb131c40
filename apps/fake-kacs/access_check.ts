import {
  type Ace,
  ACE_FLAG,
  FILE_RIGHTS,
  kindOf,
  mapGeneric,
  RIGHT,
  type SecurityDescriptor,
  SID,
  type Sid,
} from "@peipkg/kacs"
import { holds, INTEGRITY, levelOf, type Token } from "./token.ts"

const NO_WRITE_UP = 0x1
const NO_READ_UP = 0x2
const NO_EXECUTE_UP = 0x4

const applies = (ace: Ace): boolean => !(ace.flags & ACE_FLAG.inheritOnly)

/** The level of an integrity label, or `undefined` for any other entry. */
export function labelLevel(ace: Ace): number | undefined {
  return kindOf(ace)?.effect === "label" ? Number(ace.sid?.split("-").at(-1)) : undefined
}

/** The rights that the object's integrity label leaves open to the token. */
function integrityCeiling(sd: SecurityDescriptor, token: Token): number {
  const label = sd.sacl?.find((ace) => applies(ace) && labelLevel(ace) !== undefined)
  if (levelOf(token) >= ((label && labelLevel(label)) ?? INTEGRITY.medium)) return ~0
  const policy = label?.mask ?? NO_WRITE_UP
  return (
    (policy & NO_READ_UP ? 0 : FILE_RIGHTS.read) |
    (policy & NO_EXECUTE_UP ? 0 : FILE_RIGHTS.execute) |
    (policy & NO_WRITE_UP ? 0 : FILE_RIGHTS.write)
  )
}

/** What ownership and the DACL grant. The first entry to decide a right is final. */
function discretionary(sd: SecurityDescriptor, owner: Sid, token: Token): number {
  if (sd.dacl === undefined) return FILE_RIGHTS.all
  const enabled = new Set([token.user, ...(token.groups ?? [])])
  const entries = sd.dacl.filter(applies)
  let granted = 0
  if (enabled.has(owner)) {
    enabled.add(SID.ownerRights)
    const limited = entries.some((ace) => ace.sid === SID.ownerRights)
    if (!limited) granted = RIGHT.readControl | RIGHT.writeDac
  }
  let decided = granted
  for (const ace of entries) {
    const kind = kindOf(ace)
    if (kind === undefined || ace.sid === undefined) continue
    // Conditions are not evaluated. As with an unknown result, they deny but never allow.
    const allows = kind.effect === "allow" && !kind.conditional && enabled.has(ace.sid)
    const denies =
      kind.effect === "deny" && (enabled.has(ace.sid) || token.deny_only_groups?.includes(ace.sid))
    if (allows) granted |= mapGeneric(ace.mask) & ~decided
    if (allows || denies) decided |= mapGeneric(ace.mask)
  }
  return granted & ~RIGHT.accessSystemSecurity
}

/** Every right that the token has on a file or directory with this descriptor (PSD-004 §10). */
export function maximumAllowed(sd: SecurityDescriptor, token: Token): number {
  if (sd.owner === undefined) return 0
  const privileged =
    (holds(token, "SeSecurityPrivilege") ? RIGHT.accessSystemSecurity : 0) |
    (holds(token, "SeTakeOwnershipPrivilege") ? RIGHT.writeOwner : 0)
  return (discretionary(sd, sd.owner, token) | privileged) & integrityCeiling(sd, token)
}

/** Whether the token has all of the `desired` rights. Only the groups that it lists count. */
export function accessCheck(sd: SecurityDescriptor, token: Token, desired: number): boolean {
  const wanted = mapGeneric(desired) & ~RIGHT.maximumAllowed
  return sd.owner !== undefined && (wanted & ~maximumAllowed(sd, token)) === 0
}
