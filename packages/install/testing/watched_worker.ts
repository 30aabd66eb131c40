import { parentPort, workerData } from "node:worker_threads"
import { serve } from "../jobs/serve.ts"
import { watchedKernel } from "./instrument.ts"

/** A worker that posts each change that it makes under `root` to the port `changes`. */
const { root, changes } = workerData
serve(parentPort, watchedKernel(root, { after: (change) => changes.postMessage(change) }))
