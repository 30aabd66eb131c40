import { AsyncLocalStorage, createHook } from "node:async_hooks"

interface Handle {
  unref(): unknown
}

const owners = new AsyncLocalStorage<Handle[]>()

/** The timers, sockets and child processes that a piece of work opens. */
export interface Handles extends Disposable {
  run<A>(work: () => A): A
  /** They go on, but no longer keep the process alive. */
  abandon(): void
}

/** Watches until it is disposed of. Bun and Deno cannot, so there it finds none. */
export function watchHandles(): Handles {
  const opened: Handle[] = []
  function init(_id: number, _type: string, _trigger: number, resource: object): void {
    if ("unref" in resource && owners.getStore() === opened) opened.push(resource as Handle)
  }
  const hook =
    "Bun" in globalThis || "Deno" in globalThis ? undefined : createHook({ init }).enable()
  return {
    run: (work) => owners.run(opened, work),
    abandon: () => opened.forEach((handle) => handle.unref()),
    [Symbol.dispose]: () => void hook?.disable(),
  }
}
