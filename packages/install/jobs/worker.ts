import { parentPort } from "node:worker_threads"
import { toPeipkgError } from "@peipkg/errors"
import { withInheritance } from "@peipkg/kacs"
import { nativeSyscalls } from "@peipkg/linux"
import { startJob } from "./jobs.ts"
import type { Order, Reply } from "./protocol.ts"

const REPORT_BYTES = 4 * 2 ** 20

const reply = (message: Reply): void => parentPort!.postMessage(message)

parentPort!.on("message", ({ name, input, stop }: Order) => {
  try {
    const work = startJob(withInheritance(nativeSyscalls), name, input)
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
