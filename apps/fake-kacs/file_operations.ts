import { realpathSync } from "node:fs"
import { type ObjectType, RIGHT } from "@peipkg/kacs"
import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { nativeSyscalls as native, type OpenMode, type Syscalls } from "@peipkg/linux"
import { type Monitor, refuse } from "./monitor.ts"
import { holds } from "./token.ts"

/** The part of the port that is ordinary Linux. */
export type FileOperations = Omit<
  Syscalls,
  "uname" | "hostPathExists" | "syscall" | "withAddress" | "ioctl"
>

/** What a Linux-style open must be granted. Its handle gets whatever else the token has. */
const OPEN_RIGHTS: Readonly<Record<OpenMode, number>> = {
  directory: RIGHT.readAttributes | RIGHT.traverse,
  read: RIGHT.readAttributes | RIGHT.readData,
  create: RIGHT.readAttributes | RIGHT.writeData,
  append: RIGHT.readAttributes | RIGHT.appendData,
}
const ANY_WRITE = RIGHT.writeData | RIGHT.appendData

/** A link is checked as a file is. `undefined` if there is no such entry. */
function typeAt(dir: number, name: string): ObjectType | undefined {
  const stat = native.stat(dir, name)
  return stat && (stat.type === "dir" ? "dir" : "file")
}

/** The real kernel's file operations, each behind the access check that Peios makes for it. */
export function fileOperations(monitor: Monitor): FileOperations {
  const { state, token, handles } = monitor

  /** Only a handle that was opened for writing has the right to, so no directory can be locked. */
  function demandOpen(path: string, mode: OpenMode): number {
    const granted = monitor.demand(path, OPEN_RIGHTS[mode])
    return OPEN_RIGHTS[mode] & ANY_WRITE || !state.manages(path) ? granted : granted & ~ANY_WRITE
  }

  function add(operation: string, dir: number, name: string, type: ObjectType, make: () => void) {
    monitor.at(operation, dir, name, (path) => {
      if (typeAt(dir, name)) refuse("EEXIST")
      monitor.create(path, { type, access: 0 }, make)
    })
  }

  function remove(operation: "unlink" | "rmdir", dir: number, name: string): void {
    monitor.at(operation, dir, name, (path) => {
      if (!typeAt(dir, name)) refuse("ENOENT")
      monitor.demandDelete(path)
      state.removing(path, () => native[operation](dir, name))
    })
  }

  return {
    openRoot(given) {
      const path = realpathSync(given)
      return monitor.perform("open", path, () => {
        const granted = demandOpen(path, "directory")
        return monitor.opened(native.openRoot(path), granted)
      })
    },

    open(dir, name, mode, permissions) {
      const exists = typeAt(dir, name) !== undefined
      const creates = mode === "create" || (mode === "append" && !exists)
      const open = (): number => native.open(dir, name, mode, permissions)
      return monitor.at(creates ? "create" : "open", dir, name, (path) => {
        if (creates === exists) refuse(exists ? "EEXIST" : "ENOENT")
        const access = OPEN_RIGHTS[mode]
        if (creates) {
          const { made, granted } = monitor.create(path, { type: "file", access }, open)
          return monitor.opened(made, granted)
        }
        // A link or a file of the wrong type fails in the lookup, before any access check.
        const fd = open()
        try {
          return monitor.opened(fd, demandOpen(path, mode))
        } catch (error) {
          native.close(fd)
          throw error
        }
      })
    },

    close(fd) {
      handles.delete(fd)
      native.close(fd)
    },

    closeOnExec(fd) {
      native.closeOnExec(fd)
      const handle = handles.get(fd)
      if (handle !== undefined) handle.closeOnExec = true
    },

    read: (fd, into, position) =>
      monitor.on("read", fd, RIGHT.readData, () => native.read(fd, into, position)),
    write: (fd, bytes) => monitor.on("write", fd, ANY_WRITE, () => native.write(fd, bytes)),
    chmod: (fd, mode) => monitor.on("chmod", fd, RIGHT.writeDac, () => native.chmod(fd, mode)),
    chown: (fd, uid, gid) =>
      monitor.on("chown", fd, RIGHT.writeOwner, () => native.chown(fd, uid, gid)),
    setTime: (dir, name, seconds) =>
      monitor.at("utimes", dir, name, (path) => {
        monitor.demand(path, RIGHT.writeAttributes)
        native.setTime(dir, name, seconds)
      }),

    stat(dir, name) {
      if (name === "")
        return monitor.on("stat", dir, RIGHT.readAttributes, () => native.stat(dir, ""))
      if (state.hides(monitor.pathOf(dir, name))) return undefined
      return monitor.at("stat", dir, name, (path) => {
        const stat = native.stat(dir, name)
        if (stat !== undefined) monitor.demand(path, RIGHT.readAttributes)
        return stat
      })
    },

    list: (dir) =>
      monitor.at("list", dir, ".", (path) => {
        monitor.demand(path, OPEN_RIGHTS.directory | RIGHT.listDirectory)
        return native.list(dir).filter((name) => !state.hides(`${path}/${name}`))
      }),

    mkdir: (dir, name, mode) => add("mkdir", dir, name, "dir", () => native.mkdir(dir, name, mode)),

    symlink: (dir, name, target) =>
      add("symlink", dir, name, "file", () => {
        if (!holds(token, "SeCreateSymbolicLinkPrivilege")) refuse("EPERM")
        native.symlink(dir, name, target)
      }),

    readlink: (dir, name) =>
      monitor.at("readlink", dir, name, (path) => {
        const target = native.readlink(dir, name)
        monitor.demand(path, RIGHT.readData)
        return target
      }),

    rename(dir, from, to, mode) {
      const destination = monitor.pathOf(dir, to)
      const rename = (): void => native.rename(dir, from, to, mode)
      const checked = (source: string): void => {
        const moved = typeAt(dir, from) ?? refuse("ENOENT")
        const displaced = typeAt(dir, to)
        if (mode === "create" && displaced) refuse("EEXIST")
        if (mode === "exchange") monitor.demandAdd(source, displaced ?? refuse("ENOENT"))
        monitor.demandDelete(source)
        monitor.demandAdd(destination, moved)
        if (displaced) monitor.demandDelete(destination)
        if (mode === "replace" && from !== to) state.removing(destination, rename)
        else rename()
      }
      monitor.at(mode === "exchange" ? "exchange" : "rename", dir, from, checked, to)
    },

    renameInto(dir, name, toDir) {
      const destination = monitor.pathOf(toDir, name)
      monitor.at("rename", dir, name, (source) => {
        monitor.demandAdd(destination, typeAt(dir, name) ?? refuse("ENOENT"))
        monitor.demandDelete(source)
        native.renameInto(dir, name, toDir)
      })
    },

    unlink: (dir, name) => remove("unlink", dir, name),
    rmdir: (dir, name) => remove("rmdir", dir, name),

    fsync: (fd) => monitor.on("fsync", fd, 0, () => native.fsync(fd)),
    syncfs: (fd) => monitor.on("syncfs", fd, 0, () => native.syncfs(fd)),
    startWriteback: (fd) => native.startWriteback(fd),
    startSyncfs: (dir) => native.startSyncfs(dir),
    space: (fd) => monitor.on("statfs", fd, RIGHT.readAttributes, () => native.space(fd)),
    tryLock: (fd) => monitor.on("lock", fd, ANY_WRITE, () => native.tryLock(fd)),

    getAttribute: (fd, name) =>
      monitor.on("getxattr", fd, RIGHT.readEa, () =>
        name === SD_ATTRIBUTE ? refuse("EACCES") : native.getAttribute(fd, name),
      ),
    setAttribute: (fd, name, value) =>
      monitor.on("setxattr", fd, RIGHT.writeEa, () =>
        name === SD_ATTRIBUTE ? refuse("EACCES") : native.setAttribute(fd, name, value),
      ),
    getLinkAttribute: (dir, link, name) =>
      monitor.at("getxattr", dir, link, (path) => {
        monitor.demand(path, RIGHT.readEa)
        return name === SD_ATTRIBUTE ? refuse("EACCES") : native.getLinkAttribute(dir, link, name)
      }),
    setLinkAttribute: (dir, link, name, value) =>
      monitor.at("setxattr", dir, link, (path) => {
        monitor.demand(path, RIGHT.writeEa)
        if (name === SD_ATTRIBUTE) refuse("EACCES")
        native.setLinkAttribute(dir, link, name, value)
      }),
  }
}
