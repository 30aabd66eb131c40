const RFC_3339_UTC = /^\d{4}-(?:0[1-9]|1[0-2])-(\d\d)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?Z$/

/** Whether this is an RFC 3339 time in UTC. */
export function isTimestamp(text: string): boolean {
  const day = Number(RFC_3339_UTC.exec(text)?.[1])
  const time = Date.parse(text)
  // Date.parse turns 30 February into 2 March.
  return new Date(time).getUTCDate() === day
}

/** RFC 3339 in UTC, to the whole second. */
export function formatTimestamp(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/\.\d+Z$/, "Z")
}
