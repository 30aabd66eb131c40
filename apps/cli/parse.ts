import { didYouMean, quote } from "@peipkg/text"
import { Arguments, spell } from "./arguments.ts"
import { UsageError } from "./errors.ts"
import { type Command, commandsOf, type Flag, type Program } from "./program.ts"
import { suggestVerb } from "./suggest_verb.ts"

/** Its `command` is absent if no complete verb was given. */
export class CommandLine extends Arguments {
  command: Command | undefined
}

const namesOf = ({ name, aliases = [] }: Pick<Flag, "name" | "aliases">): string[] => [
  name,
  ...aliases,
]

export function usageOf(program: Program, command: Command): string {
  const required = (command.flags ?? [])
    .filter((flag) => flag.required)
    .map((flag) => `${spell(flag)} ${flag.value}`)
  return [program.name, command.name, command.operands, ...required].filter(Boolean).join(" ")
}

function mistake(program: Program, { command, words }: CommandLine, message: string): UsageError {
  const help = `\`${[program.name, ...words].join(" ")} --help\``
  const hint = command
    ? `Usage: ${usageOf(program, command)}. ${help} explains it.`
    : `${help} lists the verbs.`
  return new UsageError("usage", message, { hint })
}

/** The words that may follow those typed so far. */
export function nextWords(program: Program, words: readonly string[]): string[] {
  const names = commandsOf(program)
    .flatMap(namesOf)
    .map((name) => name.split(" "))
  const matching = names.filter((name) => words.every((word, i) => name[i] === word))
  return [...new Set(matching.flatMap((name) => name[words.length] ?? []))]
}

function takeWord(program: Program, args: CommandLine, word: string): void {
  const choices = nextWords(program, args.words)
  if (!choices.includes(word) && program.fallback !== undefined) {
    args.command = program.fallback
    return void args.operands.push(word)
  }
  if (!choices.includes(word)) {
    throw mistake(
      program,
      args,
      `${quote([...args.words, word].join(" "))} is not a verb${suggestVerb(word, choices)}`,
    )
  }
  args.words.push(word)
  args.command = commandsOf(program).find((command) =>
    namesOf(command).includes(args.words.join(" ")),
  )
}

function checkComplete(program: Program, args: CommandLine, given: readonly Flag[]): void {
  const { command, words, operands } = args
  const fail = (message: string): UsageError => mistake(program, args, message)
  if (command === undefined) {
    throw fail(
      words.length === 0
        ? "name a verb"
        : `${words.join(" ")} needs one of: ${nextWords(program, words).join(", ")}`,
    )
  }
  const own = [...program.flags, ...(command.flags ?? [])]
  const foreign = given.find(({ name }) => !own.some((flag) => flag.name === name))
  if (foreign !== undefined) throw fail(`${command.name} has no flag ${spell(foreign)}`)
  const expected = command.operands.split(" ").filter(Boolean)
  const missing = expected.find((operand, i) => !operand.startsWith("[") && i >= operands.length)
  if (missing !== undefined) throw fail(`${command.name} needs ${missing.replace("...", "")}`)
  const extra = command.operands.includes("...") ? undefined : operands[expected.length]
  if (extra !== undefined) throw fail(`${command.name} does not expect ${quote(extra)}`)
  const [[first], { choices }] = [operands, command]
  if (first !== undefined && choices?.includes(first) === false)
    throw fail(
      `${command.name} takes one of ${choices.join(", ")}; not ${quote(first)}${didYouMean(first, choices)}`,
    )
  const absent = own.find((flag) => flag.required && !args.has(flag.name))
  if (absent !== undefined) throw fail(`${command.name} needs ${spell(absent)} ${absent.value}`)
}

/** Before the verb is known, any verb's flag will do; it is checked against the verb afterwards. */
function knownFlags(program: Program, command: Command | undefined): Flag[] {
  const verbs = command ? [command] : commandsOf(program)
  return [...program.flags, ...verbs.flatMap(({ flags = [] }) => flags)]
}

/** Whether a flag is for this program, and not for the code that the verb runs. */
function isOurs(program: Program, { command, operands }: CommandLine, word: string): boolean {
  const name = word.replace(/^--?|=.*$/gs, "")
  if (command?.hosting && operands.length > 0) return /^--(?:root|plugin)(?:=|$)/.test(word)
  if (!(command ?? program.fallback)?.passThrough) return true
  return knownFlags(program, command).some((flag) => namesOf(flag).includes(name))
}

/**
 * Flags may stand anywhere, and as in Go's flag package may have one dash or two, with a value
 * after a space or `=`. Everything after `--` is an operand.
 */
export function parseArguments(program: Program, argv: readonly string[]): CommandLine {
  const args = new CommandLine()
  const given: Flag[] = []
  const rest = [...argv]
  const fail = (message: string): UsageError => mistake(program, args, message)

  function takeFlag(typed: string): void {
    const [, name = "", inline] = /^--?([^=]*)(?:=(.*))?$/s.exec(typed)!
    const known = knownFlags(program, args.command)
    const flag = known.find((each) => namesOf(each).includes(name))
    if (flag === undefined)
      throw fail(
        `unknown flag ${quote(typed.split("=")[0]!)}${didYouMean(`--${name}`, known.map(spell))}`,
      )
    given.push(flag)
    if (flag.value === undefined) {
      if (inline !== undefined && inline !== "true" && inline !== "false")
        throw fail(`${spell(flag)} takes no value`)
      return void (inline === "false"
        ? args.values.delete(flag.name)
        : args.values.set(flag.name, []))
    }
    // An empty or forgotten --root must never come to mean the machine's own.
    const value = inline ?? (rest[0]?.startsWith("--") ? undefined : rest.shift())
    if (value === undefined || value === "") throw fail(`${spell(flag)} needs ${flag.value}`)
    if (flag.choices !== undefined && !flag.choices.includes(value)) {
      throw fail(
        `${spell(flag)} takes one of ${flag.choices.join(", ")}; not ${quote(value)}${didYouMean(value, flag.choices)}`,
      )
    }
    if (args.has(flag.name) && !flag.repeatable && args.text(flag.name) !== value)
      throw fail(`${spell(flag)} is given twice`)
    args.values.set(flag.name, [...args.all(flag.name), value])
  }

  for (let word, literal = false; (word = rest.shift()) !== undefined;) {
    if (!literal && word === "--") literal = true
    else if (!literal && isOurs(program, args, word) && /^-./.test(word)) takeFlag(word)
    else if (args.command !== undefined) args.operands.push(word)
    else if (word === "help" && args.words.length === 0) args.values.set("help", [])
    else takeWord(program, args, word)
  }
  if (args.has("help") || args.has("version")) return args
  args.command ??= program.fallback
  checkComplete(program, args, given)
  return args
}
