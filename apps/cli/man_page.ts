import { EXIT_CODES, flagHelp, flagLabel } from "./help.ts"
import { usageOf } from "./parse.ts"
import type { Command, Flag, Program } from "./program.ts"

const escape = (text: string): string =>
  text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replace(/^[.']/, "\\&$&")

const flagEntries = (flags: readonly Flag[]): string[] =>
  flags.flatMap((flag) => [
    ".TP",
    `\\fB${escape(flagLabel(flag))}\\fR`,
    escape(`${flagHelp(flag)}.`),
  ])

function commandEntry(program: Program, command: Command): string[] {
  const { summary, details = "", flags = [], example } = command
  return [
    `.SS "${escape(usageOf(program, command))}"`,
    escape(`${summary}. ${details}`.trim()),
    ...flagEntries(flags),
    ".PP",
    `Example: \\fB${escape(`${program.name} ${example}`)}\\fR`,
  ]
}

/** The manual page, in roff. */
export function manPage(program: Program, version: string): string {
  const { name, summary, flags, sections } = program
  return [
    `.TH ${name.toUpperCase()} 1 "" "${name} ${version}"`,
    ".nh",
    ".ad l",
    ".SH NAME",
    `${name} \\- ${escape(summary)}`,
    ".SH SYNOPSIS",
    `\\fB${name}\\fR [\\fIFLAG\\fR]... \\fIVERB\\fR [\\fIARGUMENT\\fR]...`,
    ".SH FLAGS",
    ...flagEntries(flags),
    ...Object.entries(sections).flatMap(([heading, commands]) => [
      `.SH "${heading.toUpperCase()}"`,
      ...commands.flatMap((command) => commandEntry(program, command)),
    ]),
    '.SH "EXIT STATUS"',
    EXIT_CODES,
    "",
  ].join("\n")
}
