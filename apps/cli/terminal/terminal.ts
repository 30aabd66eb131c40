import type { Interface } from "node:readline"
import { isatty } from "node:tty"
import type { PeipkgError } from "@peipkg/errors"
import type { Report } from "@peipkg/sdk"
import { printable } from "@peipkg/text"
import { ProgressMeter } from "./progress.ts"

const COLOURS = { red: "1;31", yellow: "1;33", bold: "1" }

/** A failure to write must not break a transaction. Only results lost to a full disk are an error. */
function opened(stream: NodeJS.WriteStream): NodeJS.WriteStream {
  function onError({ code }: NodeJS.ErrnoException): void {
    if (stream !== process.stdout || (code !== "ENOSPC" && code !== "EDQUOT")) return
    if (!process.exitCode)
      opened(process.stderr).write("error [no-space]: standard output is full\n")
    process.exitCode ||= 1
  }
  if (stream.listenerCount("error") === 0) stream.on("error", onError)
  return stream
}

/** Lines that a message itself breaks into are indented, so none can pass for one of ours. */
const indented = (message: string): string => message.split("\n").map(printable).join("\n  ")

/** The operator's three streams. All text is made safe here, on its way out. */
export class Terminal {
  readonly #json: boolean
  readonly #meter = new ProgressMeter(this.#live)
  readonly #warned = new Set<string>()
  #barShown = false
  #input: { reader: Interface; lines: AsyncIterator<string> } | undefined

  /** With `json`, standard output is kept for the one JSON value. */
  constructor(json: boolean) {
    this.#json = json
  }

  get #live(): boolean {
    return isatty(2) && process.env.TERM !== "dumb"
  }

  /** Whether a person is there to be asked. */
  get interactive(): boolean {
    return isatty(0)
  }

  #paint(colour: keyof typeof COLOURS, text: string): string {
    return this.#live && !process.env.NO_COLOR ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text
  }

  #toError(text: string): void {
    opened(process.stderr).write(this.#barShown ? `\r\x1b[K${text}` : text)
    this.#barShown = false
  }

  /** Results. */
  print(lines: readonly string[]): void {
    const text = lines.map((line) => `${printable(line)}\n`).join("")
    if (this.#barShown || this.#json) this.#toError(this.#json ? text : "")
    if (!this.#json) opened(process.stdout).write(text)
  }

  printJson(value: unknown): void {
    // JSON escapes C0 controls by itself, and the same escapes serve for the others.
    opened(process.stdout).write(
      `${JSON.stringify(value, undefined, 2).split("\n").map(printable).join("\n")}\n`,
    )
  }

  note(message: string): void {
    this.#toError(`${indented(message)}\n`)
  }

  error({ message, code, hint }: PeipkgError): void {
    this.#toError(
      `${this.#paint("red", "error")} [${code}]: ${indented(message)}\n${indented(hint)}\n`,
    )
  }

  report(report: Report): void {
    if (report.type === "warning") {
      if (!this.#warned.has(report.message))
        this.#toError(`${this.#paint("yellow", "warning")}: ${indented(report.message)}\n`)
      return void this.#warned.add(report.message)
    }
    const line = this.#meter.update(
      report,
      performance.now(),
      (this.#live && process.stderr.columns) || 80,
    )
    if (line === undefined) return
    this.#toError(this.#live ? line : `${line}\n`)
    this.#barShown = this.#live && line !== ""
  }

  /** Asks a question whose default, also at the end of the input, is no. */
  async confirm(question: string): Promise<boolean> {
    this.#toError(`${this.#paint("bold", printable(question))} [y/N] `)
    if (this.#input === undefined) {
      const reader = (await import("node:readline")).createInterface({
        input: process.stdin,
        terminal: false,
      })
      this.#input = { reader, lines: reader[Symbol.asyncIterator]() }
    }
    const answer = await this.#input.lines.next()
    if (answer.done || !this.interactive) this.#toError("\n")
    return !answer.done && /^y(?:es)?$/i.test(answer.value.trim())
  }

  close(): void {
    if (this.#barShown) this.#toError("")
    this.#input?.reader.close()
  }
}
