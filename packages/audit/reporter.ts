import * as Context from "effect/Context"
import * as Effect from "effect/Effect"

export type Phase = "download" | "verify" | "stage" | "check" | "pack" | "copy"

/** What the operator is told while work goes on. */
export type Report =
  | { readonly type: "warning"; readonly code: string; readonly message: string }
  /** `done` and `total` count bytes. A phase ends with `done === total`. */
  | {
      readonly type: "progress"
      readonly phase: Phase
      readonly done: number
      readonly total: number
    }

/** The port for warnings and progress. The default drops them. It must not throw. */
export const Reporter: Context.Reference<(report: Report) => void> = Context.Reference(
  "peipkg/Reporter",
  { defaultValue: (): ((report: Report) => void) => () => {} },
)

export function warn(code: string, message: string): Effect.Effect<void> {
  return Effect.map(Reporter, (report) => report({ type: "warning", code, message }))
}

/** Starts a phase of `total` bytes, and gives the function that counts bytes as they are done. */
export function progress(phase: Phase, total: number): Effect.Effect<(bytes: number) => void> {
  return Effect.map(Reporter, (report) => {
    let done = 0
    return (bytes) => {
      if (done >= total) return
      done = Math.max(0, Math.min(total, done + bytes))
      report({ type: "progress", phase, done, total })
    }
  })
}
