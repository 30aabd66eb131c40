import { execFileSync, spawnSync } from "node:child_process"
import { mkdirSync } from "node:fs"
import { loadKoffi } from "@peipkg/linux"
import { onTestFinished } from "vitest"

const CLONE_NEWNS = 0x20000

/**
 * Moves this thread, and the threads and processes that it starts, into a mount namespace of their
 * own. Use as `describe.skipIf(!privateMounts())`. Node's pool of threads may stay behind, so read
 * what is mounted synchronously.
 */
export function privateMounts() {
  const unshare = loadKoffi().load("libc.so.6").func("int unshare(int)")
  if (unshare(CLONE_NEWNS) === 0 && spawnSync("mount", ["--make-rprivate", "/"]).status === 0)
    return true
  console.warn("Skipping the tests that mount, which is not permitted.")
  return false
}

/** Mounts until the test ends, or until the result is disposed of. */
export function mount(target, ...args) {
  execFileSync("mount", [...args, target])
  let mounted = true
  const unmount = () => {
    if (mounted) execFileSync("umount", ["--lazy", target])
    mounted = false
  }
  onTestFinished(unmount)
  return { [Symbol.dispose]: unmount }
}

export function mountMemory(target, options = "defaults") {
  mkdirSync(target, { recursive: true })
  return mount(target, "-t", "tmpfs", "-o", options, "tmpfs")
}

/** An overlay of `lower` that cannot rename its directories, as in most containers. */
export function mountOverlay(target, lower, scratch) {
  for (const path of [target, `${scratch}/upper`, `${scratch}/work`])
    mkdirSync(path, { recursive: true })
  const layers = `lowerdir=${lower},upperdir=${scratch}/upper,workdir=${scratch}/work`
  return mount(target, "-t", "overlay", "-o", `${layers},redirect_dir=off`, "overlay")
}
