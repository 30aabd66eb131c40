import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { onTestFinished } from "vitest"

/** A new empty directory, removed when the test ends. */
export function scratch(parent = tmpdir()) {
  const dir = mkdtempSync(join(parent, "peipkg-test-"))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

/** Writes a tree: a path ending in `/` is a directory, and content `-> target` is a link. */
export function writeTree(dir, tree) {
  for (const [path, content] of Object.entries(tree)) {
    const full = join(dir, path)
    mkdirSync(path.endsWith("/") ? full : dirname(full), { recursive: true })
    if (path.endsWith("/")) continue
    if (typeof content === "string" && content.startsWith("-> "))
      symlinkSync(content.slice(3), full)
    else writeFileSync(full, content)
  }
  return dir
}

/** Like `scratch`, but in memory where possible, so that flushes cost nothing. */
export const memoryScratch = () => scratch(existsSync("/dev/shm") ? "/dev/shm" : tmpdir())
