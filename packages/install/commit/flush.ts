import { setTimeout as pause } from "node:timers/promises"
import { parentOf } from "@peipkg/format"
import type { Directory, Tree } from "@peipkg/linux"
import type { Intent } from "../intent.ts"

const WRITE_BEHIND_MILLISECONDS = 400

/** The directories in which a transaction changes something. */
export function touchedBy({ steps, descriptors }: Intent): string[] {
  return [
    ...steps.map(({ path }) => parentOf(path)),
    ...descriptors.flatMap(({ path }) => [path, parentOf(path)]),
  ]
}

/**
 * Makes changes in some directories durable, with one `syncfs` for each filesystem. Make it before
 * writing: Linux reports a failed write-back to a descriptor that was open at the time, but to a
 * later one only if nobody else has flushed meanwhile.
 */
export class Flusher implements Disposable {
  readonly #held = new Map<number, Directory>()

  constructor(tree: Tree, directories: Iterable<string>) {
    try {
      for (let path of new Set(directories)) {
        // A directory that has been pruned was on the filesystem of the one above it.
        while (tree.find(path) === undefined) path = parentOf(path)
        const directory = tree.directory(path)
        const device = directory.stat("")?.device ?? 0
        if (!this.#held.has(device)) this.#held.set(device, directory.child("."))
      }
    } catch (error) {
      this[Symbol.dispose]()
      throw error
    }
  }

  [Symbol.dispose](): void {
    for (const directory of this.#held.values()) directory[Symbol.dispose]()
    this.#held.clear()
  }

  flush(): void {
    for (const directory of this.#held.values())
      directory.at("", () => directory.sys.syncfs(directory.fd))
  }

  /** Keeps the disks busy until `signal` aborts, so that {@link flush} has little left to wait for. */
  async writeBehind(signal: AbortSignal): Promise<void> {
    while (await pause(WRITE_BEHIND_MILLISECONDS, true, { signal }).catch(() => false))
      await Promise.all([...this.#held.values()].map(({ sys, fd }) => sys.startSyncfs(fd)))
  }
}

/** A flush on its own, for changes that write no content. */
export function flush(tree: Tree, directories: Iterable<string>): void {
  using flusher = new Flusher(tree, directories)
  flusher.flush()
}
