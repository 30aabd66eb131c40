import { availableParallelism } from "node:os"
import { Worker, type WorkerOptions } from "node:worker_threads"
import { reviveError } from "@peipkg/errors"
import { Channel } from "./channel.ts"
import type { Order, Reply } from "./protocol.ts"

/** Long enough to carry a thread from one pass to the next. */
const IDLE_MILLISECONDS = 2000
/** Each thread takes about 30 MiB, and the disk is the limit well before this many are. */
const MAX_THREADS = 4

const OPTIONS: WorkerOptions = {
  execArgv: [],
  // Descriptors are opened and closed through the system-call port, where Node cannot see them.
  trackUnmanagedFds: false,
  resourceLimits: { maxYoungGenerationSizeMb: 6 },
}

/** Worker threads that run jobs. An idle one neither keeps the process alive nor lasts long. */
export class ThreadPool {
  /** How many jobs are worth running at once. */
  readonly size: number
  readonly #spawn: (options: WorkerOptions) => Worker
  readonly #idle = new Map<Worker, NodeJS.Timeout>()
  #busy = 0

  constructor(size: number, spawn: (options: WorkerOptions) => Worker) {
    this.size = size
    this.#spawn = spawn
  }

  start(): void {
    while (this.#idle.size + this.#busy < this.size) this.#rest(this.#newWorker())
  }

  /** Runs one job. It ends only once its thread has stopped working on it. */
  async run(order: Order, onBytes: (bytes: number) => void): Promise<unknown> {
    const [worker = this.#newWorker()] = this.#idle.keys()
    this.#wake(worker)
    const { promise, resolve, reject } = Promise.withResolvers<Exclude<Reply, { bytes: number }>>()
    const onReply = (reply: Reply): void =>
      "bytes" in reply ? onBytes(reply.bytes) : resolve(reply)
    this.#busy++
    try {
      worker.on("message", onReply).on("error", reject).postMessage(order)
      const reply = await promise
      this.#rest(worker.off("message", onReply).off("error", reject))
      if ("error" in reply) throw reviveError(reply.error)
      return reply.result
    } finally {
      this.#busy--
    }
  }

  /** Runs one job, with a second thread to decompress for it. */
  async runPaired(order: Order, onBytes: (bytes: number) => void): Promise<unknown> {
    const channel = new Channel()
    const { memory } = channel
    const [decoding, working] = await Promise.allSettled(
      [
        this.run({ name: "decode", input: memory, stop: order.stop }, () => {}),
        this.run({ ...order, decoder: memory }, onBytes),
      ].map((running) => running.finally(() => channel.close())),
    )
    // The job's own failure may only be that its decoder has gone.
    if (decoding?.status === "rejected") throw decoding.reason
    if (working?.status === "rejected") throw working.reason
    return working?.value
  }

  #newWorker(): Worker {
    const worker = this.#spawn(OPTIONS)
    return worker.on("error", () => this.#wake(worker))
  }

  #wake(worker: Worker): void {
    clearTimeout(this.#idle.get(worker))
    this.#idle.delete(worker)
    worker.ref()
  }

  #rest(worker: Worker): void {
    const retire = (): void => {
      this.#idle.delete(worker)
      void worker.terminate()
    }
    worker.unref()
    this.#idle.set(worker, setTimeout(retire, IDLE_MILLISECONDS).unref())
  }
}

export const hostThreads: ThreadPool = new ThreadPool(
  Math.min(availableParallelism(), MAX_THREADS),
  (options) => {
    // The build puts the bundled worker beside every other bundled file.
    const file = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js"
    return new Worker(new URL(file, import.meta.url), options)
  },
)
