import { SystemError } from "@peipkg/errors"
import { TransportError } from "./errors.ts"
import { TRANSIENT } from "./failures.ts"
import { showUrl } from "./url.ts"

/** Ends one request when it falls idle or is cancelled, even if its fetcher ignores the signal. */
export class Watchdog {
  readonly #controller = new AbortController()
  readonly #timer: NodeJS.Timeout
  readonly #outer: AbortSignal
  #reject: ((reason: unknown) => void) | undefined

  constructor(url: URL, idleMs: number, outer: AbortSignal) {
    this.#timer = setTimeout(() => {
      const message = `${showUrl(url)} sent nothing for ${idleMs / 1000} s`
      this.#stop(new TransportError("network-timeout", message, { details: TRANSIENT }))
    }, idleMs)
    this.#outer = outer
    if (outer.aborted) this.#cancel()
    else outer.addEventListener("abort", this.#cancel)
  }

  get signal(): AbortSignal {
    return this.#controller.signal
  }

  readonly #cancel = (): void =>
    this.#stop(new SystemError("cancelled", "the transfer was stopped"))

  #stop(reason: Error): void {
    this.#reject?.(reason)
    this.#controller.abort(reason)
  }

  /** Notes that bytes moved. */
  feed(): void {
    if (!this.signal.aborted) this.#timer.refresh()
  }

  /** Waits for one step at a time. `Promise.race` would hold on to every result until the end. */
  wait<A>(step: () => A | Promise<A>): Promise<A> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted()
      this.#reject = reject
      Promise.resolve(step()).then(resolve, reject)
    })
  }

  close(): void {
    clearTimeout(this.#timer)
    this.#outer.removeEventListener("abort", this.#cancel)
    this.#controller.abort()
  }
}
