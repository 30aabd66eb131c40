import type { CallOptions, Plugin, System } from "@peipkg/sdk"
import type { Arguments } from "./arguments.ts"
import type { Terminal } from "./terminal/terminal.ts"

export interface Flag {
  readonly name: string
  /** Other spellings, such as `y`. */
  readonly aliases?: readonly string[]
  /** The placeholder for its value; a switch has none. */
  readonly value?: string
  /** The only values accepted. */
  readonly choices?: readonly string[]
  readonly repeatable?: boolean
  readonly required?: boolean
  readonly help: string
}

/** What a verb found or did: `json` for programs and `lines` for people. */
export interface Result {
  readonly json: unknown
  readonly lines: readonly string[]
  /** A remark for standard error, such as what to do about an empty result. */
  readonly note?: string | undefined
  readonly failed?: boolean
  /** In place of 0, or of the 1 of a failure. */
  readonly exitCode?: number
}

export interface Invocation {
  readonly program: Program
  readonly args: Arguments
  readonly terminal: Terminal
  /** Opens the root, on first use. */
  system(): Promise<System>
  /** The signal and the consents, for every call of the SDK. */
  readonly options: CallOptions & { readonly signal: AbortSignal }
  readonly plugins: readonly (Plugin | string)[]
}

/** One verb. Parsing, help, the manual page and completions are all made from these. */
export interface Command {
  /** One or more words: `repo add`. */
  readonly name: string
  readonly aliases?: readonly string[]
  /** Such as `DIR FILE...` or `[NAME]`. */
  readonly operands: string
  /** The only values that its first operand may have. */
  readonly choices?: readonly string[]
  readonly summary: string
  readonly details?: string
  readonly flags?: readonly Flag[]
  /** The words after the program's name. */
  readonly example: string
  /** Its result is the answer to a question, so `-q` does not silence it. */
  readonly query?: boolean
  /** Every word after it is an operand, but for the program's own flags. */
  readonly passThrough?: boolean
  /** It hands the process to other code: flags after its first operand are that code's, as is a signal that it listens for. */
  readonly hosting?: boolean
  run(invocation: Invocation): Promise<Result | undefined>
}

export interface Program {
  readonly name: string
  readonly summary: string
  readonly flags: readonly Flag[]
  /** Verbs, under the headings that help lists them by. */
  readonly sections: Readonly<Record<string, readonly Command[]>>
  /** The verb that is meant when the first word is none. */
  readonly fallback?: Command | undefined
}

export const commandsOf = (program: Program): Command[] => Object.values(program.sections).flat()
