import { once } from "node:events"
import { type PeipkgError, SystemError, toPeipkgError } from "@peipkg/errors"
import type { ElevatedAct, ElevatedKind, Plugin, System } from "@peipkg/sdk"
import { VERSION } from "@peipkg/sdk/version"
import { commandHelp, programHelp } from "./help.ts"
import { type CommandLine, parseArguments } from "./parse.ts"
import { withPluginVerbs } from "./plugin_verbs.ts"
import type { Command, Program, Result } from "./program.ts"
import { Terminal } from "./terminal/terminal.ts"

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const

/** An elevated act is put only to a person: `yes | peipkg` must not consent to everything. */
export async function askAbout(
  terminal: Terminal,
  { kind, detail }: ElevatedAct,
): Promise<boolean> {
  if (!terminal.interactive) return false
  terminal.note(`This needs your separate consent:\n${detail}`)
  return await terminal.confirm(`Authorise ${kind}?`)
}

/** A plugin may hang while it loads, before there is an operation to cancel. */
async function whenCancelled(signal: AbortSignal): Promise<never> {
  if (!signal.aborted) await once(signal, "abort")
  throw new SystemError("cancelled", "cancelled")
}

async function invoke(
  program: Program,
  command: Command,
  args: CommandLine,
  terminal: Terminal,
  extraPlugins: readonly Plugin[],
): Promise<Result | undefined> {
  await using cleanUp = new AsyncDisposableStack()
  const controller = new AbortController()
  function onSignal(signal: NodeJS.Signals): void {
    // A script that listens for a signal deals with it.
    if (command.hosting && process.listenerCount(signal) > 1) return
    // Rolling back a large transaction takes seconds, which must not look like a hang.
    terminal.note(controller.signal.aborted ? "Still stopping." : "Stopping safely.")
    controller.abort()
  }
  for (const signal of SIGNALS) {
    process.on(signal, onSignal)
    cleanUp.defer(() => void process.off(signal, onSignal))
  }

  const plugins = [...args.all("plugin"), ...extraPlugins]
  async function openSystem(): Promise<System> {
    const { open } = await import("@peipkg/sdk")
    const root = args.text("root") ?? "/"
    return cleanUp.use(
      await open({
        root,
        plugins,
        noPlugins: args.has("no-plugins"),
        onProgress: (report) => terminal.report(report),
        authoriser: (act) => askAbout(terminal, act),
      }),
    )
  }
  let system: Promise<System> | undefined
  const options = {
    signal: controller.signal,
    authorise: args.all("authorise") as ElevatedKind[],
    wait: args.integer("wait"),
  }
  return await command.run({
    program,
    args,
    terminal,
    plugins,
    options,
    system: () => (system ??= Promise.race([openSystem(), whenCancelled(controller.signal)])),
  })
}

function respond(
  program: Program,
  args: CommandLine,
  terminal: Terminal,
  plugins: readonly Plugin[],
): Promise<Result | undefined> | Result {
  if (args.has("version"))
    return { json: { version: VERSION }, lines: [`${program.name} ${VERSION} (PSD-009 v0.22)`] }
  if (args.command && !args.has("help"))
    return invoke(program, args.command, args, terminal, plugins)
  const lines = args.command ? commandHelp(program, args.command) : programHelp(program, args.words)
  return { json: { help: lines.join("\n") }, lines }
}

function exitCodeOf({ code }: PeipkgError): number {
  return code === "usage" ? 2 : code === "cancelled" ? 130 : 1
}

/** Runs a command line, and returns its exit code. `plugins` follow those that it names. */
export async function runProgram(
  own: Program,
  argv: readonly string[],
  plugins: readonly Plugin[] = [],
): Promise<number> {
  // Known before parsing, so that a usage error is JSON too.
  let json = argv
    .slice(0, argv.includes("--") ? argv.indexOf("--") : undefined)
    .some((word) => /^--?json(?:=true)?$/.test(word))
  let terminal = new Terminal(json)
  try {
    const program = await withPluginVerbs(own, argv, plugins, terminal)
    const args = parseArguments(program, argv)
    terminal = new Terminal((json = args.has("json")), args.has("quiet"))
    const result = await respond(program, args, terminal, plugins)
    if (result === undefined) return 0
    const asked =
      args.command?.query || ["dry-run", "help", "version"].some((flag) => args.has(flag))
    if (json) terminal.printJson(result.json)
    else if (asked || result.failed) terminal.answer(result.lines)
    else terminal.print(result.lines)
    if (result.note !== undefined && !json && (result.failed || !args.has("quiet")))
      terminal.note(result.note)
    return result.exitCode ?? (result.failed ? 1 : 0)
  } catch (thrown) {
    const error = toPeipkgError(thrown)
    const { code, message, hint, details } = error
    terminal.error(error)
    if (json) terminal.printJson({ error: { code, message, hint, details } })
    return exitCodeOf(error)
  } finally {
    await terminal.close()
  }
}
