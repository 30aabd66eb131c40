import { resolve } from "node:path"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { SdkError } from "@peipkg/plan/errors"
import type { operations } from "./operations.ts"
import type { OpenOptions } from "./open_options.ts"
import { connect, lift, type Lifted } from "./service.ts"

/** One root. Every method rejects with a `PeipkgError`. */
export interface System extends Lifted<typeof operations, "promise">, AsyncDisposable {
  readonly root: string
  /** Waits for running calls, then releases the plugins' layers. `await using` calls it. */
  close(): Promise<void>
}

async function resultOf<A>(effect: Effect.Effect<A, PeipkgError>): Promise<A> {
  const exit = await Effect.runPromiseExit(effect)
  if (Exit.isSuccess(exit)) return exit.value
  throw toPeipkgError(Cause.squash(exit.cause))
}

/**
 * Opens a root. It touches nothing until an operation does, and any number may be open at once.
 *
 * ```ts
 * await using system = await open({ root: "/mnt/target" })
 * await system.apply(await system.plan({ install: ["nginx"] }))
 * ```
 */
export async function open(options: OpenOptions<System> = {}): Promise<System> {
  const scope = Scope.makeUnsafe()
  const release = Scope.close(scope, Exit.void)
  const { root, run } = await resultOf(
    Effect.onError(Scope.provide(connect(options), scope), () => release),
  )
  const running = new Set<Promise<unknown>>()
  let closed = false

  async function close(): Promise<void> {
    closed = true
    await Promise.allSettled(running)
    await resultOf(release)
  }
  const methods = lift<"promise">((operation) => {
    if (closed)
      return Promise.reject(new SdkError("closed", `the system at ${root} has been closed`))
    const result = resultOf(run(operation)).finally(() => running.delete(result))
    running.add(result)
    return result
  })
  return { ...methods, root: resolve(root), close, [Symbol.asyncDispose]: close }
}
