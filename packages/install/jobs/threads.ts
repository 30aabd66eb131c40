import { availableParallelism } from "node:os"
import { Worker, type WorkerOptions } from "node:worker_threads"
import { reviveError } from "@peipkg/errors"
import { Channel } from "./channel.ts"
import type { Order, Reply } from "./protocol.ts"

/** Long enough to carry a thread from one pass to the next. */
const IDLE_MILLISECONDS = 2000
/** Each thread takes about 30 MiB, and the disk is the limit well before this many are. */
const MAX_THREADS = 3

const OPTIONS: WorkerOptions = {
  execArgv: [],
  // Descriptors are opened and closed through the system-call port, where Node cannot see them.
  trackUnmanagedFds: false,
  resourceLimits: { maxYoungGenerationSizeMb: 6 },
}

type OnBytes = (bytes: number) => void

/** A worker that runs its orders one after another. Idle, it neither keeps the process alive nor lasts long. */
class Thread {
  readonly #worker: Worker
  readonly #onGone: () => void
  readonly #orders: (PromiseWithResolvers<unknown> & { onBytes: OnBytes })[] = []
  #retirement: NodeJS.Timeout | undefined

  constructor(worker: Worker, onGone: () => void) {
    this.#worker = worker
    this.#onGone = onGone
    worker.on("message", (reply: Reply) => this.#hear(reply))
    worker.on("error", (error) => {
      onGone()
      for (const { reject } of this.#orders.splice(0)) reject(error)
    })
    this.#rest()
  }

  get backlog(): number {
    return this.#orders.length
  }

  async run(order: Order, onBytes: OnBytes): Promise<unknown> {
    const outcome = Promise.withResolvers()
    this.#worker.postMessage(order)
    this.#orders.push({ ...outcome, onBytes })
    clearTimeout(this.#retirement)
    this.#worker.ref()
    return outcome.promise
  }

  #hear(reply: Reply): void {
    if ("bytes" in reply) return this.#orders[0]?.onBytes(reply.bytes)
    const order = this.#orders.shift()
    if (this.backlog === 0) this.#rest()
    if ("error" in reply) order?.reject(reviveError(reply.error))
    else order?.resolve(reply.result)
  }

  #rest(): void {
    this.#worker.unref()
    this.#retirement = setTimeout(() => {
      this.#onGone()
      void this.#worker.terminate()
    }, IDLE_MILLISECONDS).unref()
  }
}

/** The worker threads that run jobs beside the main one. */
export class ThreadPool {
  /** How many of them are worth running at once. */
  readonly size: number
  readonly #spawn: (options: WorkerOptions) => Worker
  readonly #threads = new Set<Thread>()

  constructor(size: number, spawn: (options: WorkerOptions) => Worker) {
    this.size = size
    this.#spawn = spawn
  }

  start(): void {
    while (this.#threads.size < this.size) this.#newThread()
  }

  /** Runs one job, after another if every thread is busy. It ends only once its thread has stopped working on it. */
  run(order: Order, onBytes: OnBytes): Promise<unknown> {
    const [least] = [...this.#threads].sort((a, b) => a.backlog - b.backlog)
    const isFull = least !== undefined && this.#threads.size >= this.size
    return (isFull ? least : this.#idleThread()).run(order, onBytes)
  }

  /** Runs one job at once, with a second thread to decompress for it. */
  async runPaired(order: Order, onBytes: OnBytes): Promise<unknown> {
    const channel = new Channel()
    const { memory } = channel
    const [decoding, working] = await Promise.allSettled(
      [
        this.#idleThread().run({ name: "decode", input: memory, stop: order.stop }, () => {}),
        this.#idleThread().run({ ...order, decoder: memory }, onBytes),
      ].map((running) => running.finally(() => channel.close())),
    )
    // The job's own failure may only be that its decoder has gone.
    if (decoding?.status === "rejected") throw decoding.reason
    if (working?.status === "rejected") throw working.reason
    return working?.value
  }

  #idleThread(): Thread {
    return this.#threads.values().find(({ backlog }) => backlog === 0) ?? this.#newThread()
  }

  #newThread(): Thread {
    const thread: Thread = new Thread(this.#spawn(OPTIONS), () => this.#threads.delete(thread))
    this.#threads.add(thread)
    return thread
  }
}

/** One for each core but the main thread's. */
export const hostThreads: ThreadPool = new ThreadPool(
  Math.min(availableParallelism() - 1, MAX_THREADS),
  (options) => {
    // The build puts the bundled worker beside every other bundled file.
    const file = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js"
    return new Worker(new URL(file, import.meta.url), options)
  },
)
