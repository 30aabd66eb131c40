import { watchHandles } from "./handles.ts"

const waiting = new Set<(error: Error) => void>()

function abandonWaiting(): void {
  for (const reject of waiting) reject(new Error("it waits for a promise that can never settle"))
}

/** With nothing left to run, Node would end the process with status 0, as if the work were done. */
export function unlessStuck<A>(call: () => A | Promise<A>): Promise<A> {
  const { promise, resolve, reject } = Promise.withResolvers<A>()
  if (waiting.size === 0) process.on("beforeExit", abandonWaiting)
  waiting.add(reject)
  Promise.try(call).then(resolve, reject)
  return promise.finally(() => {
    waiting.delete(reject)
    if (waiting.size === 0) process.off("beforeExit", abandonWaiting)
  })
}

/**
 * Stops waiting after `ms` of real time, whether or not `call` heeds its signal. What it has left
 * open by then does not keep a script alive.
 */
export async function within<A>(
  ms: number,
  outer: AbortSignal,
  call: (signal: AbortSignal) => A | Promise<A>,
): Promise<A> {
  using handles = watchHandles()
  const late = new AbortController()
  const { promise, resolve, reject } = Promise.withResolvers<A>()
  const timer = setTimeout(() => {
    const error = new Error(`no answer in ${ms / 1000} seconds`)
    reject(error)
    handles.abandon()
    late.abort(error)
  }, ms)
  handles.run(() => Promise.try(call, AbortSignal.any([outer, late.signal]))).then(resolve, reject)
  return await promise.finally(() => clearTimeout(timer))
}
