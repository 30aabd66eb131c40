import { existsSync, readFileSync } from "node:fs"
import { createInterface } from "node:readline"
import { toPeipkgError } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { didYouMean, printable, quote } from "@peipkg/text"
import { checkLine } from "./check.ts"
import { FakeKacsError } from "./errors.ts"
import { HELP } from "./help.ts"
import { type FakeKernel, fakeKernel } from "./kernel.ts"
import { decodeToken } from "./parse_token.ts"
import { initFakeRoot } from "./root.ts"
import { admin, type Token, user } from "./token.ts"

/** Runs the peipkg command on the given kernel, and returns its exit code. */
export type Peipkg = (args: string[], kernel: Syscalls) => Promise<number>

export interface Streams {
  readonly stdin: NodeJS.ReadableStream
  readonly stdout: { write(text: string): unknown }
  readonly stderr: { write(text: string): unknown }
}

const VERBS = ["init", "run", "sd", "events", "operations", "check", "help"]
const TOKENS = new Map(Object.entries({ admin, user }))

function usage(why: string): never {
  throw new FakeKacsError("fake-usage", why)
}

/** Checks the arguments against a form such as `sd ROOT PATH [SDDL]`. */
function operands(args: string[], form: string): [string, ...string[]] {
  const names = form.split(" ").slice(1)
  const option = args.find((arg) => arg.startsWith("-"))
  if (option !== undefined) usage(`unknown option ${quote(option)}`)
  const least = names.filter((name) => !name.startsWith("[")).length
  if (args.length < least || args.length > names.length || args.includes("")) {
    usage(`expected \`${form}\``)
  }
  return args as [string, ...string[]]
}

function tokenNamed(name: string): Token {
  const builtIn = TOKENS.get(name)
  if (builtIn !== undefined) return builtIn
  if (existsSync(name)) return decodeToken(readFileSync(name), name)
  return usage(`${quote(name)} is not admin, user or a file${didYouMean(name, TOKENS.keys())}`)
}

function run(args: string[], peipkg: Peipkg): Promise<number> {
  const end = args.indexOf("--")
  if (end < 0) usage("put -- before peipkg's arguments")
  const own = args
    .slice(0, end)
    .flatMap((arg) => (/^--as=/.test(arg) ? ["--as", arg.slice(5)] : arg))
  const [, who] = own.includes("--as") ? own.splice(own.indexOf("--as"), 2) : []
  const [root] = operands(own, "run ROOT")
  const token = tokenNamed(who ?? usage("say who runs it: --as admin, user or TOKEN.json"))
  return peipkg(["--root", root, ...args.slice(end + 1)], fakeKernel({ root, token }))
}

async function dispatch(argv: string[], peipkg: Peipkg, streams: Streams): Promise<number> {
  const [verb = usage("name a verb"), ...args] = argv
  const print = (line: string): unknown => streams.stdout.write(`${line}\n`)
  const observe = (root: string): FakeKernel => fakeKernel({ root, token: user })
  const own = argv.includes("--") ? argv.slice(0, argv.indexOf("--")) : argv

  switch (own.includes("--help") || own.includes("-h") ? "help" : verb) {
    case "help":
      streams.stdout.write(HELP)
      return 0
    case "init":
      initFakeRoot(operands(args, "init ROOT")[0])
      return 0
    case "run":
      return await run(args, peipkg)
    case "sd": {
      const [root, path = "", sddl] = operands(args, "sd ROOT PATH [SDDL]")
      if (sddl === undefined) print(observe(root).getSddl(path))
      else observe(root).setSddl(path, sddl)
      return 0
    }
    case "events":
    case "operations": {
      const kernel = observe(operands(args, `${verb} ROOT`)[0])
      const records = verb === "events" ? kernel.events() : kernel.operations()
      for (const record of records) print(printable(JSON.stringify(record)))
      return 0
    }
    case "check": {
      operands(args, "check")
      let number = 0
      for await (const line of createInterface({ input: streams.stdin, crlfDelay: Infinity })) {
        number++
        if (line.trim() !== "") print(checkLine(line.trim(), number))
      }
      return 0
    }
    default:
      return usage(`unknown verb ${quote(verb)}${didYouMean(verb, VERBS)}`)
  }
}

/** The `peipkg-fake-kacs` command. `argv` starts at the verb; the result is the exit code. */
export async function fakeKacsMain(
  argv: string[],
  peipkg: Peipkg,
  streams: Streams = process,
): Promise<number> {
  try {
    return await dispatch(argv, peipkg, streams)
  } catch (error) {
    const { code, message, hint } = toPeipkgError(error)
    streams.stderr.write(`error: ${printable(message)} [${code}]\n${hint}\n`)
    return code === "fake-usage" ? 2 : 1
  }
}
