import type { Syscalls } from "@peipkg/linux"

/**
 * The kernel, for a tree that lives only until it is archived. Attributes are kept in memory, since
 * only root may store a security descriptor, and nothing is flushed. Even on Peios it passes for
 * another Linux, so that the builder's own token leaves no mark on the image.
 */
export function unprivileged(sys: Syscalls): Syscalls {
  const attributes = new Map<bigint | undefined, Map<string, Uint8Array | undefined>>()
  const inode = (dir: number, name: string): bigint | undefined => sys.stat(dir, name)?.inode
  const get = (dir: number, entry: string, name: string): Uint8Array | undefined =>
    attributes.size === 0 ? undefined : attributes.get(inode(dir, entry))?.get(name)
  function set(dir: number, entry: string, name: string, value: Uint8Array | undefined): void {
    const key = inode(dir, entry)
    attributes.set(key, new Map(attributes.get(key)).set(name, value))
  }
  /** A new entry may have the inode of one that has gone. */
  function created(dir: number, entry: string): void {
    if (attributes.size > 0) attributes.delete(inode(dir, entry))
  }
  const changed: Partial<Syscalls> = {
    getAttribute: (fd, name) => get(fd, "", name),
    setAttribute: (fd, name, value) => set(fd, "", name, value),
    getLinkAttribute: get,
    setLinkAttribute: set,
    open(dir, name, mode, permissions) {
      const fd = sys.open(dir, name, mode, permissions)
      if (mode === "create") created(fd, "")
      return fd
    },
    mkdir: (dir, name, permissions) => (sys.mkdir(dir, name, permissions), created(dir, name)),
    symlink: (dir, name, target) => (sys.symlink(dir, name, target), created(dir, name)),
    fsync() {},
    syncfs() {},
    startWriteback() {},
    startSyncfs: async () => {},
    uname: () => ({ ...sys.uname(), release: "" }),
    hostPathExists: () => false,
  }
  return Object.assign(Object.create(sys) as Syscalls, sys, changed)
}
