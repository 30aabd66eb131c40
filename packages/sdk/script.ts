import { existsSync } from "node:fs"
import { resolve } from "node:path"
import { SystemError } from "@peipkg/errors"
import * as Effect from "effect/Effect"
import type { CallOptions, Operation } from "@peipkg/plan/call"
import type { OpenOptions } from "./open_options.ts"

/** What the program that hosts a script lends to it. */
export interface Host {
  /** What `open` uses for the options that the script leaves out. */
  readonly defaults: OpenOptions
  /** Cancels every call of the script's. */
  readonly signal: AbortSignal
  readonly overwriteUnowned?: boolean | undefined
}

/** On the global object, since a script loads its own copy of the library. */
const HOST = Symbol.for("peipkg/script-host")
const shared = globalThis as { [HOST]?: Host & { readonly calls: Set<Promise<void>> } }

export function scriptDefaults(): OpenOptions {
  return shared[HOST]?.defaults ?? {}
}

/** Runs an operation with its options, and under a host with the host's as well. */
export function underScriptHost<A>(
  options: CallOptions | undefined,
  run: (options: CallOptions | undefined) => Operation<A>,
): Operation<A> {
  const host = shared[HOST]
  if (host === undefined) return run(options)
  const signal = AbortSignal.any([host.signal, ...(options?.signal ? [options.signal] : [])])
  const merged = { overwriteUnowned: host.overwriteUnowned, ...options, signal }
  return Effect.acquireUseRelease(
    Effect.sync(() => {
      const call = Promise.withResolvers<void>()
      host.calls.add(call.promise)
      return call
    }),
    () => run(merged),
    (call) => Effect.sync(() => (host.calls.delete(call.promise), call.resolve())),
  )
}

/** Settles once the calls that the script has running have ended. */
export async function scriptCalls(): Promise<void> {
  await Promise.all(shared[HOST]?.calls ?? [])
}

/**
 * Runs a TypeScript or JavaScript file in this process, as if it were the program. It can import
 * `peipkg` from any directory, and finds its arguments in `process.argv`.
 */
export async function runScript(file: string, args: readonly string[], host: Host): Promise<void> {
  const path = resolve(file)
  if (!existsSync(path)) throw new SystemError("file-not-found", `there is no script ${path}`)
  const { importFile } = await import("./plugins/hooks.ts")
  shared[HOST] = { ...host, calls: new Set() }
  process.argv = [process.execPath, path, ...args]
  await importFile(path, true)
}
