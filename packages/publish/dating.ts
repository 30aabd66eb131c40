import { formatTimestamp } from "@peipkg/format"
import { BUILD_EPOCH, DAY, type IndexHeader } from "@peipkg/trust"

export interface Times {
  readonly now: number
  /** The date that a reproducible publication asks for. */
  readonly sourceDate?: number | undefined
}

/** Consumers allow a day for clocks that disagree. */
export const isAhead = (time: number, now: number): boolean => time > now + DAY

/**
 * The date of the next indexes. It never falls below the last one, where consumers have their floors,
 * unless that lies in the future: carried on, it would keep the repository unusable until then.
 */
export function nextDate(
  earlier: readonly IndexHeader[],
  { now, sourceDate }: Times,
): { generated_at: string; warning?: [code: string, message: string] } {
  const last = Math.max(0, ...earlier.map(({ generated_at }) => Date.parse(generated_at)))
  const wanted = sourceDate === undefined || isAhead(sourceDate, now) ? now : sourceDate
  const dated = (time: number, warning?: [string, string]): ReturnType<typeof nextDate> => ({
    generated_at: formatTimestamp(time),
    warning,
  })
  const time = Math.max(wanted, last)
  if (now < BUILD_EPOCH)
    return dated(time, [
      "clock",
      `the clock shows ${formatTimestamp(now)}, before this peipkg was built; set it, and publish again`,
    ])
  if (isAhead(last, now))
    return dated(wanted, [
      "future-date",
      `the last index is dated ${formatTimestamp(last)}, in the future, so the new one is dated ${formatTimestamp(wanted)}; a consumer that accepted the last one needs \`peipkg repo reset\``,
    ])
  if (sourceDate !== undefined && isAhead(sourceDate, now))
    return dated(time, [
      "future-date",
      "SOURCE_DATE_EPOCH is in the future, where no consumer would accept an index; the clock was used",
    ])
  if (time < now - 30 * DAY)
    return dated(time, [
      "old-date",
      `SOURCE_DATE_EPOCH dates the index ${formatTimestamp(time)}, so consumers may find it stale`,
    ])
  return dated(time)
}
