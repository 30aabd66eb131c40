const UNITS = ["KiB", "MiB", "GiB", "TiB"]

/** `1536` is `1.5 KiB`. */
export function formatBytes(bytes: number): string {
  // What would round up to 1024 belongs to the next unit.
  const rounded = Math.abs(bytes) * (1024 / 1023.95)
  const power = Math.min(UNITS.length, Math.floor(Math.log2(rounded || 1) / 10))
  if (power <= 0) return `${Math.round(bytes)} B`
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power - 1]}`
}

/** `1 file`, `2 files`. */
export function plural(count: number, one: string, many: string = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`
}

const SPANS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
] as const

/** A span of time in its largest whole unit. */
export function formatDuration(milliseconds: number): string {
  const [unit, size] = SPANS.find(([, size]) => milliseconds >= size) ?? ["second", 1000]
  return plural(Math.floor(milliseconds / size), unit)
}
