import { join } from "node:path"
import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { SIDE_EFFECTS, type SideEffect, sideEffectsFor } from "@peipkg/format"
import { Tree } from "@peipkg/linux"
import { clearEffect, type PendingEffect, pendingEffects, type Store } from "@peipkg/store"
import { query, Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { MaintenanceTools, runTool } from "./tools.ts"

const PROGRAMS = { ldconfig: "ldconfig", depmod: "depmod", "man-db": "mandb" }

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
    const kernels = new Set(modules.map(({ path }) => path.split("/")[3] ?? ""))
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

function perform(pending: PendingEffect): Effect.Effect<EffectOutcome, never, Root> {
  const ended = (outcome: EffectOutcome["outcome"], reason = ""): EffectOutcome => ({
    ...pending,
    outcome,
    reason,
  })
  return Effect.gen(function* () {
    const [{ root }, tools] = [yield* Root, yield* MaintenanceTools]
    const args = yield* withStore((store) => argumentsFor(store, pending))
    if (typeof args === "string") return ended("deferred", args)
    if (args !== undefined) {
      const program = PROGRAMS[pending.effect]
      const path = yield* attempt(() => tools.find(program))
      if (path === undefined)
        return ended(root === "/" ? "failed" : "deferred", `this system has no ${program}`)
      yield* runTool(tools, path, args)
    }
    yield* withStore((store) => store.write((db) => clearEffect(db, pending)))
    return ended("done")
  }).pipe(Effect.catch(({ message }) => Effect.succeed(ended("failed", message))))
}

/**
 * Runs each side effect that is owed, once, on the target root (PSD-009 §4.3). A failure is a
 * warning, and so is the deferral of one that is `fresh`. The lock must be held.
 */
export function runSideEffects(
  fresh: readonly PendingEffect[],
): Effect.Effect<EffectOutcome[], PeipkgError, Root> {
  return Effect.gen(function* () {
    const owed = yield* query(pendingEffects)
    return yield* Effect.forEach(owed, (pending) =>
      Effect.gen(function* () {
        const result = yield* perform(pending)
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
