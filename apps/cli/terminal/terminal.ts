import { isatty } from "node:tty"
import type { PeipkgError } from "@peipkg/errors"
import type { Report } from "@peipkg/sdk"
import { printable } from "@peipkg/text"
import type { Answers } from "./answers.ts"
import { columns, fit } from "./layout.ts"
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

/** Safe lines as text. On a terminal they are fitted to the window; a pipe gets them as they are. */
function textFor(stream: "stdout" | "stderr", lines: readonly string[]): string {
  const width = isatty(stream === "stdout" ? 1 : 2) ? process[stream].columns : 0
  return (width > 0 ? lines.flatMap((line) => fit(line, width)) : lines)
    .map((line) => `${line}\n`)
    .join("")
}

/** Lines that a message itself breaks into are indented, so none can pass for one of ours. */
const messageText = (message: string): string =>
  textFor(
    "stderr",
    message.split("\n").map((line, i) => (i === 0 ? "" : "  ") + printable(line)),
  )

/** The operator's three streams. All text is made safe here, on its way out. */
export class Terminal {
  readonly #json: boolean
  readonly #quiet: boolean
  readonly #live = isatty(2) && process.env.TERM !== "dumb"
  readonly #meter = new ProgressMeter(this.#live)
  readonly #warned = new Set<string>()
  /** What `quiet` kept back. A question shows it after all, since nobody should answer blind. */
  readonly #withheld: string[] = []
  #barShown = false
  #input: Promise<Answers> | undefined

  /** With `json`, standard output is kept for the one JSON value. */
  constructor(json: boolean, quiet: boolean = false) {
    this.#json = json
    this.#quiet = quiet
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

  /** Rows as lines: lined up for a person, and with two spaces between cells for a pipe to cut. */
  table(rows: readonly (readonly string[])[]): string[] {
    return isatty(1) ? columns(rows) : rows.map((row) => row.filter(Boolean).join("  "))
  }

  /** What was asked for, which is printed even when quiet. */
  answer(lines: readonly string[]): void {
    const text = textFor(this.#json ? "stderr" : "stdout", lines.map(printable))
    if (this.#barShown || this.#json) this.#toError(this.#json ? text : "")
    if (!this.#json) opened(process.stdout).write(text)
  }

  /** An account of the work. */
  print(lines: readonly string[]): void {
    if (!this.#quiet) return this.answer(lines)
    for (const line of lines) this.#withheld.push(line)
  }

  printJson(value: unknown): void {
    // JSON escapes C0 controls by itself, and the same escapes serve for the others.
    opened(process.stdout).write(
      `${JSON.stringify(value, undefined, 2).split("\n").map(printable).join("\n")}\n`,
    )
  }

  note(message: string): void {
    this.#toError(messageText(message))
  }

  error({ message, code, hint }: PeipkgError): void {
    const text = messageText(`error [${code}]: ${message}`) + messageText(hint)
    this.#toError(text.replace("error", this.#paint("red", "error")))
  }

  report(report: Report): void {
    if (report.type === "warning") {
      if (this.#warned.has(report.message)) return
      this.#warned.add(report.message)
      const text = messageText(`warning: ${report.message}`)
      return this.#toError(text.replace("warning", this.#paint("yellow", "warning")))
    }
    if (this.#quiet) return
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
    if (this.#withheld.length > 0) this.answer(this.#withheld.splice(0))
    this.#input ??= import("./answers.ts").then(({ openAnswers }) => openAnswers())
    const answers = await this.#input
    this.#toError(`${this.#paint("bold", printable(question))} [y/N] `)
    const answer = await answers.next()
    if (answer === undefined || !this.interactive) this.#toError("\n")
    return /^y(?:es)?$/i.test(answer?.trim() ?? "")
  }

  async close(): Promise<void> {
    if (this.#barShown) this.#toError("")
    await (await this.#input)?.close()
  }
}
