import { parentPort, workerData } from "node:worker_threads"
import { errnoError, nativeSyscalls } from "@peipkg/linux"
import { serve } from "../jobs/serve.ts"

/** A worker whose system calls count down a shared number. The one that finds it at zero fails. */
const sys = { ...nativeSyscalls }
for (const name of ["openRoot", "open", "write", "mkdir", "symlink", "chmod", "getAttribute"]) {
  sys[name] = (...args) => {
    if (Atomics.sub(workerData, 0, 1) === 0) throw errnoError("EIO", name)
    return nativeSyscalls[name](...args)
  }
}
serve(parentPort, sys)
