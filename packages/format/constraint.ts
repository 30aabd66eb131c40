import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { oddCharacter } from "./odd_character.ts"
import { compareVersions, parseVersionOperand, type Version } from "./version.ts"

/** The results of a comparison that each operator accepts. */
const OPERATORS = { "=": [0], ">": [1], ">=": [0, 1], "<": [-1], "<=": [-1, 0], "!=": [-1, 1] }

/** Comparisons that must all hold (PSD-009 §2.2.8). */
export type Constraint = readonly {
  readonly operator: keyof typeof OPERATORS
  readonly operand: Version
}[]

export function parseConstraint(text: string): Constraint {
  return text.split(",").map((clause) => {
    const [, operator = "=", operand = ""] = /^(>=|<=|!=|=|>|<)?\s*(.*)$/s.exec(clause.trim())!
    try {
      return { operator: operator as keyof typeof OPERATORS, operand: parseVersionOperand(operand) }
    } catch {
      throw new FormatError(
        "constraint-invalid",
        `${quote(text)} is not a valid constraint${oddCharacter(text)}`,
      )
    }
  })
}

/** An absent constraint accepts every version. */
export function satisfies(
  version: Version | string,
  constraint: Constraint | string | undefined,
): boolean {
  const clauses = typeof constraint === "string" ? parseConstraint(constraint) : (constraint ?? [])
  return clauses.every(({ operator, operand }) =>
    OPERATORS[operator].includes(compareVersions(version, operand)),
  )
}
