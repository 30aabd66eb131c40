import { quote } from "@peipkg/text"
import { UsageError } from "./errors.ts"

/** A command line, understood. */
export class Arguments {
  /** The verb, or as much of one as was typed. */
  readonly words: string[] = []
  readonly operands: string[] = []
  readonly values = new Map<string, string[]>()

  has(flag: string): boolean {
    return this.values.has(flag)
  }

  all(flag: string): string[] {
    return this.values.get(flag) ?? []
  }

  text(flag: string): string | undefined {
    return this.values.get(flag)?.[0]
  }

  /** A whole number; with `sizes`, it may end in K, M or G. */
  integer(flag: string, sizes: boolean = false): number | undefined {
    const text = this.text(flag)
    if (text === undefined) return undefined
    const [, digits, unit = ""] =
      (sizes ? /^(\d+)(?:([KMG])(?:i?B)?)?$/i : /^(\d+)$/).exec(text) ?? []
    const value = Number(digits) * 1024 ** " KMG".indexOf(unit.toUpperCase() || " ")
    if (Number.isSafeInteger(value)) return value
    throw new UsageError(
      "usage",
      `${spell({ name: flag })} takes a whole number, not ${quote(text)}`,
    )
  }

  /** A required operand; parsing has made sure that it is there. */
  at(index: number): string {
    return this.operands[index]!
  }
}

export const spell = ({ name }: { readonly name: string }): string =>
  name.length === 1 ? `-${name}` : `--${name}`
