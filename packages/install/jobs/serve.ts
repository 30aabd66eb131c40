import type { MessagePort } from "node:worker_threads"
import { toPeipkgError } from "@peipkg/errors"
import { nodeEngine } from "@peipkg/format/node"
import { withInheritance } from "@peipkg/kacs"
import type { Syscalls } from "@peipkg/linux"
import { decodingThrough } from "./decode.ts"
import { startJob } from "./jobs.ts"
import type { Order, Reply } from "./protocol.ts"

const REPORT_BYTES = 4 * 2 ** 20

/** A worker thread's life: it runs each order that comes through `port`, and replies. */
export function serve(port: MessagePort, kernel: Syscalls): void {
  const sys = withInheritance(kernel)
  const reply = (message: Reply): void => port.postMessage(message)
  port.on("message", ({ name, input, stop, decoder }: Order) => {
    try {
      const engine = decoder ? decodingThrough(decoder, nodeEngine) : nodeEngine
      const work = startJob({ sys, engine }, name, input)
      for (let bytes = 0; ;) {
        const step = Atomics.load(stop, 0) === 0 ? work.next() : work.return(undefined)
        if (step.done) return reply({ result: step.value })
        if ((bytes += step.value) < REPORT_BYTES) continue
        reply({ bytes })
        bytes = 0
      }
    } catch (error) {
      reply({ error: toPeipkgError(error).toJSON() })
    }
  })
}
