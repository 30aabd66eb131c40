import { messageOf, PeipkgError, SystemError } from "@peipkg/errors"
import type { Host } from "@peipkg/sdk/script"
import { UsageError } from "../errors.ts"
import type { Command } from "../program.ts"

/** Long enough for the failure to be printed, and for the script's own `finally` blocks. */
const GRACE_MILLISECONDS = 500

/** A script's own mistake is told with its place, and ours as usual. */
function explain(cause: unknown, file: string): PeipkgError {
  if (cause instanceof PeipkgError) return cause as PeipkgError
  const stack = (cause as Error | undefined)?.stack ?? ""
  const place = [...stack.matchAll(/(?:file:\/\/|[\s(]|^)(\/[^\s()]+\.[cm]?[jt]s:\d+)/g)]
    .map((match) => match[1]!)
    .find((each) => !/\/(?:hooks\.[jt]s|programs\.cjs):/.test(each))
  return new UsageError("script-failed", `${place ?? file}: ${messageOf(cause)}`, { cause })
}

/** Runs a script to its end. If it crashes or is interrupted, its transaction is rolled back first. */
export async function hostScript(
  file: string,
  args: readonly string[],
  host: Host,
): Promise<undefined> {
  const { runScript, scriptCalls } = await import("@peipkg/sdk/script")
  const [ended, stop] = [Promise.withResolvers<void>(), new AbortController()]
  let loaded = false
  process.setSourceMapsEnabled(true)
  process.on("uncaughtException", (cause) => {
    if (process.listenerCount("uncaughtException") === 1) ended.reject(cause)
  })
  process.once("beforeExit", () =>
    loaded ? ended.resolve() : ended.reject(new Error("it awaits something that never settles")),
  )
  const interrupt = (): void =>
    ended.reject(new SystemError("cancelled", "the script was interrupted"))
  if (host.signal.aborted) interrupt()
  else {
    host.signal.addEventListener("abort", interrupt)
    const signal = AbortSignal.any([host.signal, stop.signal])
    runScript(file, args, { ...host, signal }).then(() => (loaded = true), ended.reject)
  }
  try {
    await ended.promise
  } catch (cause) {
    stop.abort()
    await scriptCalls()
    // Whatever else the script has started must not keep the process alive.
    setTimeout(() => process.exit(process.exitCode || 1), GRACE_MILLISECONDS).unref()
    throw explain(cause, file)
  }
}

export const RUN: Command = {
  name: "run",
  operands: "SCRIPT [ARGS...]",
  summary: "Run a TypeScript file that imports peipkg",
  details:
    "It needs no build step and no node_modules. --root and --plugin become the defaults of open(); other arguments, and all after --, go to the script.",
  example: "run flow.ts",
  hosting: true,
  run: ({ args, plugins, options: { signal } }) =>
    hostScript(args.at(0), args.operands.slice(1), {
      defaults: {
        plugins,
        noPlugins: args.has("no-plugins"),
        ...(args.has("root") && { root: args.text("root") }),
      },
      signal,
    }),
}
