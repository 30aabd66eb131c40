import { securityOf } from "@peipkg/kacs"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { onTestFinished } from "vitest"
import { fakeKernel, initFakeRoot } from "../mod.ts"

/** A prepared root that holds `tree`. */
export function fakeRoot(tree = {}) {
  const root = writeTree(scratch(), tree)
  initFakeRoot(root)
  return root
}

/** A process that runs as `token`, with the root's `opt` open as `dir`. */
export function boot(root, token, options = {}) {
  const kernel = fakeKernel({ root, token, ...options })
  onTestFinished(() => Array.from(kernel.handles.keys()).forEach(kernel.close))
  const top = kernel.openRoot(root)
  return { kernel, top, dir: kernel.open(top, "opt", "directory"), security: securityOf(kernel) }
}

/** The errno that `run` fails with, or `ok`. */
export function outcome(run) {
  try {
    run()
    return "ok"
  } catch (error) {
    if (error.code === undefined) throw error
    return error.code
  }
}
