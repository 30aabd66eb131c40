import { formatTimestamp } from "@peipkg/format"
import { formatDuration } from "@peipkg/text"
import { REPLAY, TrustError } from "./errors.ts"
import type { IndexHeader } from "./package_index.ts"

export const DAY = 86_400_000

/** No build of peipkg is older than this, so a clock that shows an earlier time is wrong. */
export const BUILD_EPOCH: number = Date.parse("2026-12-01T00:00:00Z")

/** The newest index ever accepted; nothing older is accepted again (PSD-009 §6.2.3). */
export interface Floor {
  readonly version: number
  /** Milliseconds, to the whole second. */
  readonly generatedAt: number
  /** The SHA-256 of the document, where known. */
  readonly digest?: string | undefined
}

export const NO_FLOOR: Floor = { version: 0, generatedAt: 0 }

/** The floor that accepting `index` would set. It throws if the index lies below `floor`. */
export function raiseFloor(
  floor: Floor,
  index: IndexHeader,
  digest: string,
  minimum: number,
): Floor {
  const { kind, index_version: version, generated_at } = index
  const generatedAt = Math.floor(Date.parse(generated_at) / 1000) * 1000
  const found = `the ${kind} index is version ${version}`
  if (version < minimum && minimum >= floor.version) {
    const hint = `${REPLAY} If the minimum is wrong, lower it with \`peipkg repo set NAME min_index_version N\`.`
    const message = `${found}, but version ${minimum} is the configured minimum`
    throw new TrustError("index-rollback", message, { hint })
  }
  if (version < floor.version)
    throw new TrustError(
      "index-rollback",
      `${found}, but version ${floor.version} was already seen`,
    )
  if (generatedAt < floor.generatedAt) {
    const seen = formatTimestamp(floor.generatedAt)
    throw new TrustError(
      "index-rollback",
      `the ${kind} index dates from ${generated_at}, but one from ${seen} was already seen`,
    )
  }
  const differs = generatedAt !== floor.generatedAt || digest !== (floor.digest ?? digest)
  if (version === floor.version && differs) {
    throw new TrustError(
      "index-equivocation",
      `the ${kind} index has changed, yet is still version ${version}`,
    )
  }
  return { version, generatedAt, digest }
}

/** An archive index is published with the active one, so an older one is a replay or a lagging copy. */
export function checkArchiveCurrent(archive: IndexHeader, active: Floor): void {
  if (archive.index_version >= active.version) return
  const message = `the archive index is version ${archive.index_version}, but the active one is version ${active.version}`
  throw new TrustError("index-rollback", message, { hint: REPLAY })
}

/** Whether a floor lies over a day ahead of a clock that could be right. One of the two is wrong. */
export function isAhead(now: number, floor: Floor): boolean {
  return now >= BUILD_EPOCH && floor.generatedAt > now + DAY
}

/** Why the clock cannot be right, if it cannot (PSD-009 §7.6.5). A day's error is let pass. */
export function clockDoubt(now: number, floor: Floor): string | undefined {
  const shown = `the clock shows ${formatTimestamp(now)}`
  if (now < BUILD_EPOCH) return `${shown}, before this peipkg was built`
  if (!isAhead(now, floor)) return undefined
  return `${shown}, before a trusted index was generated (${formatTimestamp(floor.generatedAt)})`
}

/** The time to judge keys and ages by: the clock's, unless it is known to be later than that. */
export function trustedTime(now: number, floor: Floor): number {
  return clockDoubt(now, floor) === undefined ? now : Math.max(BUILD_EPOCH, floor.generatedAt)
}

/** Why a repository's state is too old to act on, if it is (PSD-009 §6.2.3, §6.5.4). */
export function staleness(
  now: number,
  { floor, refreshedAt }: { floor: Floor; refreshedAt: number | null },
  limits: { max_trusted_age_days: number; max_index_age_days: number },
): string | undefined {
  const time = trustedTime(now, floor)
  const [trustAge, indexAge] = [time - (refreshedAt ?? 0), time - floor.generatedAt]
  if (trustAge > limits.max_trusted_age_days * DAY) {
    return `it has had no new index for ${formatDuration(trustAge)} (the limit is ${limits.max_trusted_age_days})`
  }
  if (indexAge > limits.max_index_age_days * DAY) {
    return `its index is ${formatDuration(indexAge)} old (the limit is ${limits.max_index_age_days})`
  }
  return undefined
}
