import { warn } from "@peipkg/audit"
import { attemptAsync } from "@peipkg/errors/effect"
import type { Plan } from "@peipkg/plan"
import type { ChangeHooks } from "@peipkg/plan/hooks"
import * as Effect from "effect/Effect"
import { calling, type LoadedPlugin } from "./failure.ts"
import { within } from "./waiting.ts"

/** It cannot be interrupted, so it must end by itself. */
const AFTER_TIMEOUT_MS = 300_000

function objectionOf(loaded: LoadedPlugin, plan: Plan): Promise<string | undefined> {
  return calling(loaded, "approve", async () => {
    const answer = await loaded.plugin.approve?.(structuredClone(plan))
    if (answer === undefined || answer === null || answer === true) return undefined
    if (answer === false || answer === "") return `plugin ${loaded.name} refuses the plan`
    if (typeof answer === "string") return answer
    throw new Error("it returned neither a string nor nothing")
  })
}

/** `earlier`, then each plugin's hooks in turn. `closed` aborts when the system is closed. */
export function changeHooksOf(
  earlier: ChangeHooks,
  plugins: readonly LoadedPlugin[],
  { root, closed }: { readonly root: Effect.Effect<string>; readonly closed: AbortSignal },
): ChangeHooks {
  const having = (member: keyof ChangeHooks): LoadedPlugin[] =>
    plugins.filter(({ plugin }) => plugin[member])
  return {
    approve: Effect.fnUntraced(function* (plan) {
      let objection = yield* earlier.approve(plan)
      for (const loaded of having("approve"))
        objection ??= yield* attemptAsync(() => objectionOf(loaded, plan))
      return objection
    }),

    beforeTransaction: Effect.fnUntraced(function* (plan) {
      yield* earlier.beforeTransaction(plan)
      const path = yield* root
      for (const loaded of having("beforeTransaction")) {
        yield* attemptAsync((cancelled) => {
          const context = { root: path, signal: AbortSignal.any([cancelled, closed]) }
          return calling(loaded, "beforeTransaction", () =>
            loaded.plugin.beforeTransaction?.(structuredClone(plan), context),
          )
        })
      }
    }),

    afterTransaction: Effect.fnUntraced(function* (outcome) {
      const path = yield* root
      const calls = having("afterTransaction").map((loaded) =>
        attemptAsync(() =>
          calling(loaded, "afterTransaction", () =>
            within(AFTER_TIMEOUT_MS, closed, (signal) =>
              loaded.plugin.afterTransaction?.(structuredClone(outcome), { root: path, signal }),
            ),
          ),
        ),
      )
      for (const call of [earlier.afterTransaction(outcome), ...calls]) {
        yield* Effect.catch(call, ({ message }) => warn("hook-failed", message))
      }
    }),
  }
}
