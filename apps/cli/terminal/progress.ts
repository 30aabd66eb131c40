import type { Report } from "@peipkg/sdk"
import { formatBytes, plural, printable } from "@peipkg/text"

type Progress = Extract<Report, { type: "progress" }>

const LABELS = {
  download: "Downloading",
  verify: "Verifying",
  stage: "Unpacking",
  check: "Checking",
  pack: "Packing",
  copy: "Copying",
  remove: "Removing",
  commit: "Committing",
}

/** The other phases count bytes. */
const COUNTING_PATHS = ["remove", "commit"]

/** Work that ends sooner than this shows nothing. */
const QUIET_MILLISECONDS = { live: 300, piped: 2000 }
const REFRESH_MILLISECONDS = { live: 100, piped: 5000 }

function formatTime(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`
}

/** Turns a phase's reports into lines: a bar to redraw on a terminal, and now and then a plain one in a pipe. */
export class ProgressMeter {
  readonly #mode: "live" | "piped"
  #phase: { name: string; started: number; shown: number | undefined } | undefined

  constructor(live: boolean) {
    this.#mode = live ? "live" : "piped"
  }

  /** The line to show at `now`, if it is time for one. An empty line means that the bar should go. */
  update(
    { phase, done, total, package: name = "" }: Progress,
    now: number,
    width: number,
  ): string | undefined {
    if (this.#phase?.name !== phase) this.#phase = { name: phase, started: now, shown: undefined }
    const amount = COUNTING_PATHS.includes(phase)
      ? (count: number): string => plural(Math.round(count), "path")
      : formatBytes
    const { started, shown } = this.#phase
    if (done >= total) {
      this.#phase = undefined
      if (shown === undefined) return undefined
      return this.#mode === "live" ? "" : `${LABELS[phase]} 100%  ${amount(total)}`
    }
    const due =
      shown === undefined
        ? started + QUIET_MILLISECONDS[this.#mode]
        : shown + REFRESH_MILLISECONDS[this.#mode]
    if (now < due) return undefined
    this.#phase.shown = now

    const rate = (done * 1000) / (now - started)
    const left = rate > 0 ? `${formatTime(Math.ceil((total - done) / rate))} left` : ""
    const figures =
      `${String(Math.floor((100 * done) / total)).padStart(3)}%  ${amount(done)} of ${amount(total)}  ${amount(rate)}/s  ${left}  ${printable(name)}`.trimEnd()
    if (this.#mode === "piped") return `${LABELS[phase]} ${figures.trim()}`
    const room = Math.max(0, Math.min(30, width - 68 - name.length))
    const bar =
      room < 5 ? "" : `[${"#".repeat(Math.floor((room * done) / total)).padEnd(room, "-")}] `
    return `${LABELS[phase].padEnd(11)} ${bar}${figures}`.slice(0, width - 1)
  }
}
