import { PeipkgError } from "@peipkg/errors"
import type { Plugin } from "@peipkg/sdk"
import { type CommandLine, nextWords, parseArguments } from "./parse.ts"
import type { Command, Program, Result } from "./program.ts"
import type { Terminal } from "./terminal/terminal.ts"

/** What a plugin's verb returns is its exit code if it is a number. Text is printed as it is, and anything else as JSON. */
function resultOf(value: unknown): Result | undefined {
  if (value === undefined) return undefined
  if (typeof value === "number") return { json: { exit_code: value }, lines: [], exitCode: value }
  const text = typeof value === "string" ? value : JSON.stringify(value, undefined, 2)
  return { json: value, lines: text.trimEnd().split("\n") }
}

/** Stands in for any verb that the program lacks, so that its global flags can be read. */
const UNKNOWN: Command = {
  name: "",
  operands: "[ARGS...]",
  summary: "",
  example: "",
  passThrough: true,
  run: async () => undefined,
}

function firstReading(program: Program, argv: readonly string[]): CommandLine | undefined {
  try {
    return parseArguments({ ...program, fallback: UNKNOWN }, argv)
  } catch {
    return undefined
  }
}

/**
 * The program with its plugins' verbs, where the command line may need them: for the help, for
 * completions, or for a word that is none of its own. Its own verbs cannot be replaced.
 */
export async function withPluginVerbs(
  program: Program,
  argv: readonly string[],
  extraPlugins: readonly Plugin[],
  terminal: Terminal,
): Promise<Program> {
  const args = program.fallback === undefined ? firstReading(program, argv) : undefined
  if (args === undefined || args.has("version")) return program
  const listing =
    args.command?.name === "completions" ||
    (args.has("help") && args.words.length + args.operands.length === 0)
  if (!listing && (args.words.length > 0 || args.operands.length === 0)) return program

  const plugins = [...args.all("plugin"), ...extraPlugins]
  const { pluginCommands } = await import("@peipkg/sdk/plugin-commands")
  const found = await pluginCommands({ plugins, noPlugins: args.has("no-plugins") }).catch(
    (error: unknown) => {
      if (!listing || !(error instanceof PeipkgError)) throw error
      terminal.report({ type: "warning", code: error.code, message: error.message })
      return []
    },
  )
  const taken = nextWords(program, [])
  const verbs = found
    .filter(({ name }) => !taken.includes(name))
    .map(({ name, summary, plugin, run }): Command => ({
      ...UNKNOWN,
      name,
      summary,
      details: `The plugin ${plugin} adds it.`,
      example: name,
      query: true,
      run: async ({ args, system }) => resultOf(await run(await system(), args.operands)),
    }))
  return { ...program, sections: { ...program.sections, "From plugins": verbs } }
}
