import { converted } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ](?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/i
/** cpio keeps a time in 32 bits. */
const LATEST = 2 ** 32 - 1

const BareTime = Schema.Date.annotate({ expected: "a time such as 2026-12-01T09:30:00Z" })

function secondsOf(written: string | Date): number {
  // A bare TOML time spells itself as it was written, so one without a zone is refused below.
  const text = typeof written === "string" ? written.trim() : written.toISOString()
  const day = RFC_3339.exec(text)?.[1]
  const seconds = Math.floor(Date.parse(text.toUpperCase().replace(" ", "T")) / 1000)
  // Date.parse turns 30 February into 2 March.
  if (!day || Number.isNaN(seconds) || !new Date(day).toISOString().startsWith(day))
    throw new Error("write a date, a time and a zone, such as 2026-12-01T09:30:00Z")
  if (seconds < 0 || seconds > LATEST) throw new Error("it must lie between 1970 and 2106")
  return seconds
}

/** An RFC 3339 time, quoted or bare, as whole seconds since the epoch. */
export const SourceDate = converted(
  Schema.Union([Schema.String, BareTime]).annotate({
    description: "The time of everything in the image, in RFC 3339",
  }),
  secondsOf,
)
