import * as Context from "effect/Context"
import * as Effect from "effect/Effect"

export type Phase =
  "download" | "verify" | "stage" | "remove" | "commit" | "check" | "pack" | "copy"

/** What the operator is told while work goes on. */
export type Report =
  | { readonly type: "warning"; readonly code: string; readonly message: string }
  /** `done` and `total` count bytes, or in `remove` and `commit` paths. A phase ends with `done === total`. */
  | {
      readonly type: "progress"
      readonly phase: Phase
      readonly done: number
      readonly total: number
      /** The name of the package that has just advanced, where there is one. */
      readonly package?: string
    }

/** The port for warnings and progress. The default drops them. It must not throw. */
export const Reporter: Context.Reference<(report: Report) => void> = Context.Reference(
  "peipkg/Reporter",
  { defaultValue: (): ((report: Report) => void) => () => {} },
)

export function warn(code: string, message: string): Effect.Effect<void> {
  return Effect.map(Reporter, (report) => report({ type: "warning", code, message }))
}

/** Starts a phase, and gives the function that counts work as it is done, and for which package. */
export function progress(
  phase: Phase,
  total: number,
): Effect.Effect<(amount: number, name?: string) => void> {
  return Effect.map(Reporter, (report) => {
    let done = 0
    return (amount, name) => {
      if (done >= total) return
      done = Math.max(0, Math.min(total, done + amount))
      report({
        type: "progress",
        phase,
        done,
        total,
        ...(name !== undefined && { package: name }),
      })
    }
  })
}
