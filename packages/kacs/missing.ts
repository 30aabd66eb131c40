import { errnoOf } from "@peipkg/errors"
import type { Tree } from "@peipkg/linux"
import { SD_ATTRIBUTE } from "./abi.ts"
import { isUnsupported } from "./backend.ts"
import { parseDescriptor, writeDescriptor } from "./descriptor.ts"
import { isPeios } from "./detect.ts"
import { parentOf, remember } from "./forecast.ts"
import { inherit, SYSTEM_CREATOR } from "./inherit.ts"
import { loadDescriptor, storeDescriptor } from "./stored.ts"

/**
 * Finds and restores, away from Peios, the descriptors that are missing beneath a directory which
 * has one. No file is opened: closing one would end this process's SQLite locks on it.
 */
export class MissingDescriptors {
  readonly #tree: Tree
  readonly #covered = new Map<string, boolean>()

  constructor(tree: Tree) {
    this.#tree = tree
  }

  /** Whether Peios would deny all access to `path`. What is mounted there is not the root's own. */
  lacks(path: string): boolean {
    if (path === "" || !this.covers(parentOf(path))) return false
    const [stat, parent] = [this.#tree.stat(path), this.#tree.stat(parentOf(path))]
    if (stat === undefined || stat.mountPoint) return false
    if (stat.type === "dir" && stat.device !== parent?.device) return false
    const [directory, name] = this.#tree.locate(path)
    try {
      return this.#tree.sys.getLinkAttribute(directory.fd, name, SD_ATTRIBUTE) === undefined
    } catch (error) {
      if (isUnsupported(errnoOf(error)) || errnoOf(error) === "ENOENT") return false
      throw error
    }
  }

  /** Gives `path`, after any directory above it that lacks one, what it would get if it were new. */
  restore(path: string, overrideOf: (path: string) => Uint8Array | undefined): void {
    if (!this.lacks(path)) return
    this.restore(parentOf(path), overrideOf)
    const [above, override] = [this.#ofDirectory(parentOf(path)), overrideOf(path)]
    const sd = inherit({
      type: this.#tree.stat(path)?.type === "dir" ? "dir" : "file",
      parent: above && parseDescriptor(above),
      supplied: override && parseDescriptor(override),
      creator: SYSTEM_CREATOR,
    })
    const [{ fd, sys }, name] = this.#tree.locate(path)
    storeDescriptor(sys, { dir: fd, name, type: "unopened" }, writeDescriptor(sd))
  }

  /** Whether the directory has a descriptor, or should have. */
  covers(directory: string): boolean {
    return remember(this.#covered, directory, () => {
      if (isPeios(this.#tree.sys)) return false
      return this.#ofDirectory(directory) !== undefined || this.lacks(directory)
    })
  }

  #ofDirectory(path: string): Uint8Array | undefined {
    const directory = this.#tree.find(path)
    return directory && loadDescriptor(directory.sys, { fd: directory.fd, name: path })
  }
}
