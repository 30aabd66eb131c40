import type { AuditEvent } from "@peipkg/audit/public"

const AUTHPRIV = 10
const NOTICE = 5
const WARNING = 4

/** Room for the header, whose host name alone may take 255 bytes, and for the part's numbers. */
const OVERHEAD = 450

export interface Sender {
  readonly hostname: string
  readonly pid: number
}

/** JSON in printable ASCII, which needs no byte-order mark and which no receiver alters. */
function asciiJson(value: unknown): string {
  const escape = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`
  return JSON.stringify(value).replace(/[^ -~]/g, escape)
}

/** Deals the packages and the long texts out among events of about `room` bytes each. */
function split(event: AuditEvent, room: number): AuditEvent[] {
  const blank = () => ({
    ...event,
    packages: [] as AuditEvent["packages"][number][],
    repo: "",
    reason: "",
  })
  let last = blank()
  const parts = [last]
  const capacity = Math.max(100, room - asciiJson(blank()).length)
  let left = capacity
  function partWithRoom(size: number): ReturnType<typeof blank> {
    if (size > left && left < capacity) {
      parts.push((last = blank()))
      left = capacity
    }
    left -= size
    return last
  }
  for (const key of ["repo", "reason"] as const) {
    for (const character of event[key])
      partWithRoom(asciiJson(character).length - 2)[key] += character
  }
  for (const pkg of event.packages) partWithRoom(asciiJson(pkg).length + 1).packages.push(pkg)
  return parts
}

/**
 * An event as RFC 5424 messages whose text is JSON. One that is longer than `limit` bytes becomes
 * several with the same `event_id`, numbered by `part` and `parts`: joining their `packages`, `repo`
 * and `reason` gives the event back.
 */
export function syslogMessages(
  event: AuditEvent,
  { hostname, pid }: Sender,
  limit: number,
): string[] {
  const priority = AUTHPRIV * 8 + (event.outcome === "success" ? NOTICE : WARNING)
  const host = /^[!-~]{1,255}$/.test(hostname) ? hostname : "-"
  const header = `<${priority}>1 ${event.timestamp} ${host} peipkg ${pid} ${event.type} - `
  const whole = header + asciiJson(event)
  if (whole.length <= limit) return [whole]
  const id = event.id || crypto.randomUUID()
  return split(event, limit - OVERHEAD).map(
    (part, i, { length }) =>
      header + asciiJson({ ...part, event_id: id, part: i + 1, parts: length }),
  )
}
