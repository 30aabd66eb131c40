import { spell } from "./arguments.ts"
import { usageOf } from "./parse.ts"
import type { Command, Flag, Program } from "./program.ts"
import { columns, wrap } from "./terminal/layout.ts"

export const EXIT_CODES = "Exit codes: 0 done, 1 refused or failed, 2 wrong usage, 130 interrupted."

/** `-y, --yes`, or `--root DIR`. */
export function flagLabel(flag: Flag): string {
  const short = (flag.aliases ?? [])
    .filter((alias) => alias.length === 1)
    .map((alias) => `-${alias}, `)
  return `${short.join("")}${spell(flag)}${flag.value ? ` ${flag.value}` : ""}`
}

export function flagHelp({ help, choices, repeatable }: Flag): string {
  return `${help}${repeatable ? " (repeatable)" : ""}${choices ? `: ${choices.join(", ")}` : ""}`
}

function flagLines(flags: readonly Flag[]): string[] {
  const width = Math.max(...flags.map((flag) => flagLabel(flag).length))
  const rows = flags.flatMap((flag) =>
    wrap(flagHelp(flag), 76 - width).map((line, i) => [i === 0 ? flagLabel(flag) : "", line]),
  )
  return columns(rows, "  ")
}

export function commandHelp(program: Program, command: Command): string[] {
  const { summary, details, aliases, flags = [], example } = command
  return [
    `Usage: ${usageOf(program, command)}`,
    "",
    ...wrap(
      [`${summary}.`, details, aliases && `Also spelt ${aliases.join(", ")}.`]
        .filter(Boolean)
        .join(" "),
      80,
    ),
    "",
    "Flags:",
    ...flagLines([...flags, ...program.flags.filter(({ name }) => name !== "version")]),
    "",
    "Example:",
    `  ${program.name} ${example}`,
  ]
}

/** Every verb, or those that start with `words`. */
export function programHelp(program: Program, words: readonly string[]): string[] {
  const chosen = (commands: readonly Command[]): Command[] =>
    commands.filter(({ name }) => `${name} `.startsWith(words.map((word) => `${word} `).join("")))
  const sections = Object.entries(program.sections).filter(
    ([, commands]) => chosen(commands).length > 0,
  )
  const width = Math.max(
    ...sections.flatMap(([, commands]) => chosen(commands).map(({ name }) => name.length)),
  )
  return [
    `Usage: ${program.name} [--root DIR] [--json] [--plugin FILE]... VERB`,
    "",
    `${program.summary}.`,
    ...sections.flatMap(([heading, commands]) => [
      "",
      `${heading}:`,
      ...chosen(commands).map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`),
    ]),
    "",
    "Flags:",
    ...flagLines(program.flags),
    "",
    `\`${program.name} VERB --help\` explains a verb, with an example.`,
    EXIT_CODES,
  ]
}
