import { messageOf, PeipkgError } from "@peipkg/errors"
import type { OpenOptions } from "@peipkg/sdk"
import { type Command, UsageError } from "../program.ts"

/** Runs a script. Its own mistakes are told with their place, and ours as usual. */
export async function hostScript(
  file: string,
  args: readonly string[],
  defaults: OpenOptions,
): Promise<undefined> {
  const { runScript } = await import("@peipkg/sdk/script")
  process.setSourceMapsEnabled(true)
  await runScript(file, args, defaults).catch((cause: unknown) => {
    if (cause instanceof PeipkgError) throw cause
    const place = /(?:file:\/\/)?(\/[^\s()]+\.[cm]?[jt]s:\d+)/.exec(
      (cause as Error | undefined)?.stack ?? "",
    )?.[1]
    throw new UsageError(
      "script-failed",
      `${place === undefined || place.includes("internal/") ? file : place}: ${messageOf(cause)}`,
      { cause },
    )
  })
}

export const RUN: Command = {
  name: "run",
  operands: "SCRIPT [ARGS...]",
  summary: "Run a TypeScript file that imports peipkg",
  details:
    "It needs no build step and no node_modules. --root and --plugin become the defaults of open(); other arguments, and all after --, go to the script.",
  example: "run flow.ts",
  hosting: true,
  run: ({ args, plugins }) =>
    hostScript(args.at(0), args.operands.slice(1), {
      plugins,
      ...(args.has("root") && { root: args.text("root") }),
    }),
}
