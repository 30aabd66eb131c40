import { Worker } from "node:worker_threads"
import { reviveError } from "@peipkg/errors"
import type { Order, Reply } from "./protocol.ts"

/** Long enough to carry a thread from one pass to the next. */
const IDLE_MILLISECONDS = 2000

const idle = new Map<Worker, NodeJS.Timeout>()

function spawn(): Worker {
  // The build puts the bundled worker beside every other bundled file.
  const file = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js"
  return new Worker(new URL(file, import.meta.url), {
    execArgv: [],
    // Descriptors are opened and closed through the system-call port, where Node cannot see them.
    trackUnmanagedFds: false,
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  })
}

function take(): Worker {
  for (const [worker, timer] of idle) {
    clearTimeout(timer)
    idle.delete(worker)
    worker.ref()
    return worker
  }
  return spawn()
}

/** An idle thread neither keeps the process alive nor keeps its memory for long. */
function release(worker: Worker): void {
  const retire = (): void => {
    idle.delete(worker)
    void worker.terminate()
  }
  worker.unref()
  idle.set(worker, setTimeout(retire, IDLE_MILLISECONDS).unref())
}

/** Runs one job on a thread. It settles only once that thread has stopped working on it. */
export function runOnThread(order: Order, onBytes: (bytes: number) => void): Promise<unknown> {
  const worker = take()
  return new Promise((resolve, reject) => {
    function onReply(reply: Reply): void {
      if ("bytes" in reply) return onBytes(reply.bytes)
      worker.off("message", onReply).off("error", reject)
      release(worker)
      if ("error" in reply) reject(reviveError(reply.error))
      else resolve(reply.result)
    }
    worker.on("message", onReply).once("error", reject).postMessage(order)
  })
}
