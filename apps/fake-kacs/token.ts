import { type Creator, parseSddl, SID, type Sid } from "@peipkg/kacs"

/** The privileges that the fake kernel knows, with their bit positions. */
export const PRIVILEGES = {
  SeTcbPrivilege: 7,
  SeSecurityPrivilege: 8,
  SeTakeOwnershipPrivilege: 9,
  SeBackupPrivilege: 17,
  SeRestorePrivilege: 18,
  SeAuditPrivilege: 21,
  SeChangeNotifyPrivilege: 23,
  SeRelabelPrivilege: 32,
  SeCreateSymbolicLinkPrivilege: 35,
} as const

export type Privilege = keyof typeof PRIVILEGES

export const INTEGRITY = {
  untrusted: 0,
  low: 4096,
  medium: 8192,
  high: 12_288,
  system: 16_384,
} as const

/** Who a process is. A token file holds exactly this, as JSON. */
export interface Token {
  readonly user: Sid
  readonly groups?: readonly Sid[]
  /** The groups that the user may name as an object's owner. */
  readonly owner_groups?: readonly Sid[]
  /** Groups that match deny entries only. */
  readonly deny_only_groups?: readonly Sid[]
  /** Held besides SeChangeNotifyPrivilege and SeCreateSymbolicLinkPrivilege, which all have. */
  readonly privileges?: readonly Privilege[]
  /** These count for nothing, even if they are held. */
  readonly disabled_privileges?: readonly Privilege[]
  /** Medium by default. */
  readonly integrity?: keyof typeof INTEGRITY
  /** The group of new objects; the user by default. */
  readonly primary_group?: Sid
  /** SDDL for objects that inherit nothing; by default, full control for the user and SYSTEM. */
  readonly default_dacl?: string
}

const MACHINE = "S-1-5-21-1000-2000-3000"

/** A group that may write peipkg's own state in a fake root, and nothing else. */
export const PACKAGE_OPERATORS: Sid = `${MACHINE}-1100`

/** May read a fake root but not change it, and may not emit audit events. */
export const user: Token = {
  user: `${MACHINE}-1001`,
  groups: [SID.everyone, SID.authenticatedUsers, SID.users],
  primary_group: SID.users,
}

/** May change anything in a fake root, assign any owner or SACL, and emit audit events. */
export const admin: Token = {
  user: `${MACHINE}-500`,
  groups: [SID.everyone, SID.authenticatedUsers, SID.users, SID.administrators],
  owner_groups: [SID.administrators],
  privileges: [
    "SeAuditPrivilege",
    "SeBackupPrivilege",
    "SeRestorePrivilege",
    "SeSecurityPrivilege",
    "SeTakeOwnershipPrivilege",
  ],
  integrity: "high",
  primary_group: SID.administrators,
}

const UNIVERSAL: readonly Privilege[] = ["SeChangeNotifyPrivilege", "SeCreateSymbolicLinkPrivilege"]

/** Whether the privilege is held and enabled. */
export function holds(token: Token, privilege: Privilege): boolean {
  if (token.disabled_privileges?.includes(privilege)) return false
  return UNIVERSAL.includes(privilege) || (token.privileges?.includes(privilege) ?? false)
}

export function levelOf(token: Token): number {
  return INTEGRITY[token.integrity ?? "medium"]
}

/** What the token gives the objects that it creates. */
export function creatorOf(token: Token): Creator {
  const sddl = token.default_dacl ?? `D:(A;;FA;;;${token.user})(A;;FA;;;SY)`
  const group = token.primary_group ?? token.user
  return { owner: token.user, group, defaultDacl: parseSddl(sddl).dacl }
}
