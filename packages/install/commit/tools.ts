import { existsSync } from "node:fs"
import { join } from "node:path"
import type { PeipkgError } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import { fromPlatformError, hostProcesses } from "@peipkg/linux/host"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ChildProcess from "effect/process/ChildProcess"
import * as Stream from "effect/Stream"
import { InstallError } from "../errors.ts"

/** Where Peios keeps each tool, then where other systems do. `PATH` is never searched. */
const DIRECTORIES = ["/usr/bin", "/usr/sbin", "/sbin"]
const TIMEOUT_MINUTES = 10

const SURROUNDINGS = {
  env: { LANG: "C", LC_ALL: "C", PATH: "/usr/bin" },
  extendEnv: false,
  cwd: "/",
  // In a group of its own, so that Ctrl-C lets it finish with the transaction.
  detached: true,
  stdin: "ignore",
  stdout: "ignore",
  forceKillAfter: "5 seconds",
} as const

/** The port through which maintenance tools run. They are always the running system's own. */
export interface Tools {
  /** The tool's absolute path, if the running system has it. */
  find(program: string): string | undefined
  /** Rejects if it does not succeed. */
  run(path: string, args: readonly string[]): Promise<void>
}

function runOnHost(path: string, args: readonly string[]): Effect.Effect<void, PeipkgError> {
  const running = Effect.gen(function* () {
    const child = yield* (yield* hostProcesses).spawn(ChildProcess.make(path, args, SURROUNDINGS))
    const complaint = yield* Stream.runFold(
      Stream.decodeText(child.stderr),
      () => "",
      (text, more) => (text + more).slice(-500),
    )
    const status = yield* child.exitStatus
    const ending = status._tag === "Exited" ? status.code : status.signal
    return ending === 0 ? undefined : `ended with ${ending}: ${complaint.trim()}`
  })
  return Effect.scoped(running).pipe(
    Effect.mapError(fromPlatformError),
    Effect.timeoutOrElse({
      duration: `${TIMEOUT_MINUTES} minutes`,
      orElse: () => Effect.succeed(`did not end within ${TIMEOUT_MINUTES} minutes`),
    }),
    Effect.flatMap((fault) =>
      fault ? Effect.fail(new InstallError("side-effect-failed", `${path} ${fault}`)) : Effect.void,
    ),
  )
}

export const hostTools: Tools = {
  find: (program) =>
    DIRECTORIES.map((directory) => join(directory, program)).find((path) => existsSync(path)),
  run: (path, args) => Effect.runPromise(runOnHost(path, args)),
}

export const MaintenanceTools: Context.Reference<Tools> = Context.Reference(
  "peipkg/MaintenanceTools",
  { defaultValue: () => hostTools },
)

/** The default runs within the caller's effect, so that a layer for child processes applies. */
export function runTool(
  tools: Tools,
  path: string,
  args: readonly string[],
): Effect.Effect<void, PeipkgError> {
  return tools.run === hostTools.run
    ? runOnHost(path, args)
    : attemptAsync(() => tools.run(path, args))
}
