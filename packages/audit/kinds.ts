/** The acts that need the operator's separate consent (PSD-009 §7.6.6). There is no "all". */
export const ELEVATED_KINDS = [
  "downgrade",
  "unsigned",
  "unindexed",
  "stale",
  "clock",
  "insecure-transport",
  "foreign-replaces",
  "foreign-conflicts",
  "low-trust-provides",
  "sd-override",
  "remove-modified",
  "recovery",
  "anchor-conflict",
] as const

export type ElevatedKind = (typeof ELEVATED_KINDS)[number]
