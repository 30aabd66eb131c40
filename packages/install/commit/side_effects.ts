import { existsSync } from "node:fs"
import { join } from "node:path"
import { warn } from "@peipkg/audit"
import { messageOf, type PeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { SIDE_EFFECTS, type SideEffect, sideEffectsFor } from "@peipkg/format"
import { Tree } from "@peipkg/linux"
import { clearEffect, type PendingEffect, pendingEffects, type Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"

/** Where Peios keeps each tool, then where other systems do. `PATH` is never searched. */
const DIRECTORIES = ["/usr/bin", "/usr/sbin", "/sbin"]
const PROGRAMS = { ldconfig: "ldconfig", depmod: "depmod", "man-db": "mandb" }
const ENVIRONMENT = { LANG: "C", LC_ALL: "C", PATH: "/usr/bin" }
const TIMEOUT_MILLISECONDS = 10 * 60_000

/** The port through which maintenance tools run. They are always the running system's own. */
export interface Tools {
  /** The tool's absolute path, if the running system has it. */
  find(program: string): string | undefined
  /** Rejects if it does not succeed. */
  run(path: string, args: readonly string[]): Promise<void>
}

export const hostTools: Tools = {
  find: (program) =>
    DIRECTORIES.map((directory) => join(directory, program)).find((path) => existsSync(path)),
  async run(path, args) {
    const { spawn } = await import("node:child_process")
    // In a group of its own, so that Ctrl-C lets it finish with the transaction.
    const options = { env: ENVIRONMENT, cwd: "/", detached: true, timeout: TIMEOUT_MILLISECONDS }
    const child = spawn(path, args, { ...options, stdio: ["ignore", "ignore", "pipe"] })
    let complaint = ""
    child.stderr.on(
      "data",
      (bytes: Buffer) => (complaint = (complaint + bytes.toString()).slice(-500)),
    )
    const status = await new Promise((resolve, reject) => {
      child.once("error", reject).once("close", (code, signal) => resolve(code ?? signal))
    })
    if (status !== 0) throw new Error(`${path} ended with ${String(status)}: ${complaint.trim()}`)
  },
}

export const MaintenanceTools: Context.Reference<Tools> = Context.Reference(
  "peipkg/MaintenanceTools",
  {
    defaultValue: () => hostTools,
  },
)

export interface EffectOutcome extends PendingEffect {
  /** Anything but `done` stays pending. */
  readonly outcome: "done" | "failed" | "deferred"
  readonly reason: string
}

/** The side effects of a transaction: those declared, and those that the changed paths call for. */
export function effectsOf(
  declared: readonly SideEffect[],
  changed: readonly { path: string; type: string }[],
): PendingEffect[] {
  const effects = new Set([
    ...declared.filter((effect) => Object.hasOwn(PROGRAMS, effect)),
    ...sideEffectsFor(changed),
  ])
  return [...effects].flatMap((effect) => {
    if (effect !== "depmod") return [{ effect, argument: "" }]
    const modules = changed.filter(({ path }) => SIDE_EFFECTS.depmod.trigger.test(path))
    const kernels = new Set(modules.map(({ path }) => path.split("/")[3]!))
    return [...kernels].map((argument): PendingEffect => ({ effect, argument }))
  })
}

/** The tool's arguments; a reason to defer it; or `undefined` if nothing is left for it to do. */
function argumentsFor(
  { root, sys }: Store,
  { effect, argument }: PendingEffect,
): string[] | string | undefined {
  using tree = new Tree(sys, root)
  if (effect === "man-db") return root === "/" ? ["-q"] : "mandb cannot be aimed at another root"
  if (effect === "ldconfig") {
    if (root === "/") return []
    // Without that file this machine's ldconfig would not look where Peios keeps its libraries.
    return tree.stat("etc/ld.so.conf")?.type === "file"
      ? ["-r", root]
      : "the root has no etc/ld.so.conf"
  }
  const modules = `usr/lib/modules/${argument}`
  if (tree.find(modules) === undefined) return undefined
  if (root === "/") return ["-a", "--", argument]
  // depmod stays in the root only if no link stands where it writes.
  const linked = tree
    .directory(modules)
    .list()
    .some((name) => name.startsWith("modules.") && tree.stat(`${modules}/${name}`)?.type !== "file")
  return linked
    ? `/${modules} has a link among its index files`
    : ["-a", "-b", join(root, "usr"), "--", argument]
}

async function perform(store: Store, tools: Tools, pending: PendingEffect): Promise<EffectOutcome> {
  try {
    const [args, program] = [argumentsFor(store, pending), PROGRAMS[pending.effect]]
    const path = tools.find(program)
    if (typeof args === "string") return { ...pending, outcome: "deferred", reason: args }
    if (args !== undefined && path === undefined) {
      const outcome = store.root === "/" ? "failed" : "deferred"
      return { ...pending, outcome, reason: `this system has no ${program}` }
    }
    if (args !== undefined) await tools.run(path!, args)
    store.write((db) => clearEffect(db, pending))
    return { ...pending, outcome: "done", reason: "" }
  } catch (error) {
    return { ...pending, outcome: "failed", reason: messageOf(error) }
  }
}

/**
 * Runs each side effect that is owed, once, on the target root (PSD-009 §4.3). A failure is a
 * warning, and so is the deferral of one that is `fresh`. The lock must be held.
 */
export function runSideEffects(
  fresh: readonly PendingEffect[],
): Effect.Effect<EffectOutcome[], PeipkgError, Root> {
  return Effect.gen(function* () {
    const [store, tools] = [yield* Root, yield* MaintenanceTools]
    const owed = yield* attempt(() => store.read(pendingEffects))
    return yield* Effect.forEach(owed, (pending) =>
      Effect.gen(function* () {
        const result = yield* attemptAsync(() => perform(store, tools, pending))
        const name = `${pending.effect} ${pending.argument}`.trim()
        if (result.outcome === "failed") {
          yield* warn(
            "side-effect-failed",
            `${name} failed: ${result.reason}; \`peipkg recover\` runs it again`,
          )
        } else if (
          result.outcome === "deferred" &&
          fresh.some(({ effect }) => effect === pending.effect)
        ) {
          yield* warn(
            "side-effect-deferred",
            `${name} is left pending (${result.reason}); run \`peipkg recover\` on the target system`,
          )
        }
        return result
      }),
    )
  })
}
