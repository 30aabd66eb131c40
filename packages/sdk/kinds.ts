// Apart from the rest of the SDK, so that help and completions need not load it.
export { ELEVATED_KINDS } from "@peipkg/audit/kinds"

/** The kinds of file that have a JSON Schema. */
export const SCHEMA_NAMES = [
  "manifest",
  "settings",
  "repo",
  "host",
  "system",
  "plan",
  "event",
] as const
export type SchemaName = (typeof SCHEMA_NAMES)[number]
