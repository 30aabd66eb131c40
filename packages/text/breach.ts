import type * as AST from "effect/SchemaAST"
import type { Issue } from "effect/SchemaIssue"
import { didYouMean } from "./closest.ts"
import { quote } from "./printable.ts"

/** The first way in which a value fails its schema. */
export interface Breach {
  readonly path: readonly (string | number)[]
  readonly kind: "missing" | "unknown" | "type" | "value"
  /** What follows the path in a message: `must be a string`. */
  readonly cause: string
  /** What a parser threw, where one refused the value. */
  readonly thrown?: unknown
}

const NOUNS: Partial<Record<AST.AST["_tag"], string>> = {
  String: "a string",
  Number: "a number",
  Boolean: "true or false",
  Arrays: "a list in [brackets]",
  Objects: "a table",
  Null: "null",
}

/** What a schema wants, in words: its `expected` annotation, or else its type. */
function expectationOf(ast: AST.AST): string {
  const own = ast.checks?.at(-1)?.annotations?.expected ?? ast.annotations?.expected
  if (typeof own === "string") return own
  if (ast._tag === "Literal")
    return typeof ast.literal === "string" ? quote(ast.literal) : String(ast.literal)
  if (ast._tag !== "Union") return NOUNS[ast._tag] ?? "something else"
  const choices = ast.types.filter(({ _tag }) => _tag !== "Undefined").map(expectationOf)
  return [...new Set(choices)].join(" or ")
}

function wordsOf(ast: AST.AST): string[] {
  if (ast._tag === "Union") return ast.types.flatMap(wordsOf)
  return ast._tag === "Literal" && typeof ast.literal === "string" ? [ast.literal] : []
}

/** What to add when text was given and something else was wanted. */
function remarkOn(input: unknown, ast: AST.AST): string {
  if (typeof input !== "string") return ""
  const lookalike = /[^ -~]/u.exec(input)?.[0].codePointAt(0)
  if (lookalike !== undefined)
    return `; it has the character U+${lookalike.toString(16).toUpperCase().padStart(4, "0")}`
  const quoted = /^(?:\d+|true|false)$/.test(input) && /number|true/.test(expectationOf(ast))
  return quoted ? `: write ${input} without quotes` : didYouMean(input, wordsOf(ast))
}

export function breachOf(issue: Issue, path: Breach["path"] = []): Breach {
  const wrongType = (ast: AST.AST): Breach => ({
    path,
    kind: typeof issue.input === "string" && wordsOf(ast).length > 0 ? "value" : "type",
    cause: `must be ${expectationOf(ast)}${remarkOn(issue.input, ast)}`,
  })
  switch (issue._tag) {
    case "Pointer":
      return breachOf(issue.issue, [...path, ...(issue.path as Breach["path"])])
    case "Composite":
      return breachOf(issue.issues[0], path)
    case "Encoding":
      return breachOf(issue.issue, path)
    case "AnyOf":
      return issue.issues[0] ? breachOf(issue.issues[0], path) : wrongType(issue.ast)
    case "InvalidType":
    case "OneOf":
      return wrongType(issue.ast)
    case "MissingKey":
      return { path, kind: "missing", cause: "is missing" }
    case "UnexpectedKey": {
      const known = issue.ast._tag === "Objects" ? issue.ast.propertySignatures : []
      const names = known.map(({ name }) => String(name))
      const guess = didYouMean(String(path.at(-1)), names)
      return { path, kind: "unknown", cause: `is not a known key${guess}` }
    }
    case "Filter": {
      const { expected } = issue.filter.annotations ?? {}
      if (typeof expected !== "string") return breachOf(issue.issue, path)
      return { path, kind: "value", cause: `must be ${expected}` }
    }
    case "InvalidValue":
    case "Forbidden": {
      const { message = "is not allowed", thrown } = issue.annotations ?? {}
      return { path, kind: "value", cause: message, thrown }
    }
  }
}

/** `repository[2].name`. */
export function spellPath(path: Breach["path"]): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`))
  return steps.join("").replace(/^\./, "")
}
