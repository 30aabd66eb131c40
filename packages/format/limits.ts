import { FormatError } from "./errors.ts"

const KiB = 1024
const MiB = 1024 * KiB

/** The limits that an operator may change, under `[limits]` in the settings. */
export const DEFAULT_LIMITS = {
  // PSD-009 §3.2.7 and §3.5.4
  entries: 100_000,
  manifest_bytes: 16 * MiB,
  files_json_bytes: 64 * MiB,
  envelope_bytes: 64 * KiB,
  relations: 10_000,
  replaces: 1_000,
  sd_overrides: 100_000,
  decompressed_bytes: 4096 * MiB,
  // Ours
  zstd_window_bytes: 128 * MiB,
  descriptor_bytes: 4 * MiB,
  signature_bytes: 4 * KiB,
  key_bytes: 64 * KiB,
  index_bytes: 256 * MiB,
  keys: 256,
  hash_stores: 16,
  chunks: 100_000,
}

export type Limits = Readonly<typeof DEFAULT_LIMITS>

export function checkLimit(
  limits: Limits,
  limit: keyof Limits,
  amount: number,
  what: string,
): void {
  if (amount <= limits[limit]) return
  const message = `${what} passes the limit ${limit} = ${limits[limit]} (found ${amount})`
  throw new FormatError("limit-exceeded", message, { details: { limit } })
}

/** Parsed JSON takes many times its size in memory, so a package's documents get a bound on values. */
export function maxJsonValues(limits: Limits): number {
  return 8 * (limits.entries + limits.sd_overrides)
}
