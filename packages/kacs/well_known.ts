import type { Sid } from "./sid.ts"

/** The SIDs that code refers to by name. */
export const SID = {
  everyone: "S-1-1-0",
  creatorOwner: "S-1-3-0",
  creatorGroup: "S-1-3-1",
  ownerRights: "S-1-3-4",
  authenticatedUsers: "S-1-5-11",
  system: "S-1-5-18",
  administrators: "S-1-5-32-544",
  users: "S-1-5-32-545",
} as const

/**
 * The SIDs that PSD-004 fixes, with their SDDL aliases. They are the default allowlist, so the
 * families whose members a package could choose (services, domains, logons, confined applications)
 * must stay out.
 */
const WELL_KNOWN: readonly (readonly [sid: Sid, name: string, alias?: string])[] = [
  ["S-1-0-0", "Nobody"],
  [SID.everyone, "Everyone", "WD"],
  ["S-1-2-0", "Local"],
  ["S-1-2-1", "Console Logon"],
  [SID.creatorOwner, "Creator Owner", "CO"],
  [SID.creatorGroup, "Creator Group", "CG"],
  [SID.ownerRights, "Owner Rights", "OW"],
  ["S-1-5-2", "Network", "NU"],
  ["S-1-5-3", "Batch"],
  ["S-1-5-4", "Interactive", "IU"],
  ["S-1-5-6", "Service", "SU"],
  ["S-1-5-7", "Anonymous", "AN"],
  ["S-1-5-9", "Enterprise Domain Controllers", "ED"],
  ["S-1-5-10", "Principal Self", "PS"],
  [SID.authenticatedUsers, "Authenticated Users", "AU"],
  ["S-1-5-12", "Restricted Code", "RC"],
  ["S-1-5-13", "Terminal Server Users"],
  ["S-1-5-14", "Remote Interactive Logon"],
  ["S-1-5-15", "This Organization"],
  ["S-1-5-17", "IUSR"],
  [SID.system, "SYSTEM", "SY"],
  ["S-1-5-19", "Local Service", "LS"],
  ["S-1-5-20", "Network Service", "NS"],
  [SID.administrators, "Administrators", "BA"],
  [SID.users, "Users", "BU"],
  ["S-1-5-32-546", "Guests", "BG"],
  ["S-1-5-32-548", "Account Operators", "AO"],
  ["S-1-5-32-549", "Server Operators", "SO"],
  ["S-1-5-32-550", "Print Operators", "PO"],
  ["S-1-5-32-551", "Backup Operators", "BO"],
  ["S-1-5-32-552", "Replicators", "RE"],
  ["S-1-15-2-1", "All Application Packages", "AC"],
  ["S-1-15-2-2", "All Restricted Application Packages"],
  ["S-1-15-3-1", "internetClient"],
  ["S-1-15-3-2", "internetClientServer"],
  ["S-1-15-3-3", "privateNetworkClientServer"],
  ["S-1-15-3-8", "enterpriseAuthentication"],
  ["S-1-15-3-9", "sharedUserCertificates"],
  ["S-1-15-3-10", "removableStorage"],
  ["S-1-16-0", "Untrusted"],
  ["S-1-16-4096", "Low", "LW"],
  ["S-1-16-8192", "Medium", "ME"],
  ["S-1-16-12288", "High", "HI"],
  ["S-1-16-16384", "System", "SI"],
]

export const SID_NAMES: ReadonlyMap<Sid, string> = new Map(
  WELL_KNOWN.map(([sid, name]) => [sid, name]),
)

/** SIDs by their two letters in SDDL. */
export const SID_ALIASES: ReadonlyMap<string, Sid> = new Map(
  WELL_KNOWN.flatMap(([sid, , alias]) => (alias === undefined ? [] : [[alias, sid] as const])),
)
