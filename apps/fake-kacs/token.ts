import { type Creator, parseSddl, parseTrustee, SID, type Sid } from "@peipkg/kacs"
import { parsed } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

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

const keyOf = <Table extends object>(table: Table) =>
  Schema.Trim.pipe(Schema.decodeTo(Schema.Literals(Object.keys(table) as (keyof Table & string)[])))
const Trustee = parsed(parseTrustee)
const Trustees = Schema.optional(Schema.Array(Trustee))
const Privileges = Schema.optional(Schema.Array(keyOf(PRIVILEGES)))

/** Who a process is. A token file holds exactly this, as JSON. */
export const Token = Schema.Struct({
  user: Trustee,
  groups: Trustees,
  /** The groups that the user may name as an object's owner. */
  owner_groups: Trustees,
  /** Groups that match deny entries only. */
  deny_only_groups: Trustees,
  /** Held besides SeChangeNotifyPrivilege and SeCreateSymbolicLinkPrivilege, which all have. */
  privileges: Privileges,
  /** These count for nothing, even if they are held. */
  disabled_privileges: Privileges,
  /** Medium by default. */
  integrity: Schema.optional(keyOf(INTEGRITY)),
  /** The group of new objects; the user by default. */
  primary_group: Schema.optional(Trustee),
  /** SDDL for objects that inherit nothing; by default, full control for the user and SYSTEM. */
  default_dacl: Schema.optional(parsed((sddl) => (parseSddl(sddl), sddl))),
}).annotate({ expected: "a JSON object" })
export type Token = typeof Token.Type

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
