import { mistake } from "@peipkg/text/schema"

/** The time in SOURCE_DATE_EPOCH, by which reproducible builds replace the clock. */
export function sourceDate(): number | undefined {
  const text = process.env.SOURCE_DATE_EPOCH?.trim()
  if (!text) return undefined
  if (/^\d{1,11}$/.test(text)) return Number(text) * 1000
  const cause = "must be a whole number of seconds since 1970, as `date +%s` prints"
  throw mistake("the environment", { path: ["SOURCE_DATE_EPOCH"], cause })
}
