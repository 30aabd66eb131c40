import * as fs from "node:fs"
import { join, relative } from "node:path"
import { errnoError, nativeSyscalls } from "@peipkg/linux"
import { connectSqlite, Store } from "@peipkg/store"

const MUTATING = ["write", "mkdir", "symlink", "rename", "renameInto", "unlink", "rmdir", "syncfs"]
const UNWATCHED = ["close", "uname", "hostPathExists", "startWriteback", "startSyncfs"]

/**
 * The kernel, with every call going first to `before({ name, mutates })`, which may throw to fail
 * it. `after` gets each successful change, for {@link replay}. `overrides` replace calls.
 */
export function watchedKernel(root, { before = () => {}, after = () => {}, overrides = {} }) {
  const pathOf = (fd) => relative(root, fs.readlinkSync(`/proc/self/fd/${fd}`))
  const copy = (arg) => (arg instanceof Uint8Array ? Uint8Array.from(arg) : arg)
  const sys = { ...nativeSyscalls }
  for (const name of Object.keys(sys).filter((each) => !UNWATCHED.includes(each))) {
    sys[name] = (...args) => {
      const mutates = MUTATING.includes(name) || (name === "open" && args[2] === "create")
      before({ name, mutates })
      const change = mutates && { name, path: pathOf(args[0]), args: args.slice(1).map(copy) }
      const result = (overrides[name] ?? nativeSyscalls[name])(...args)
      if (change) after(change)
      return result
    }
  }
  return sys
}

/** A store on a {@link watchedKernel}, whose SQL statements go to `before` too. */
export function instrument(root, watchers) {
  const { before = () => {} } = watchers
  function connect(location) {
    const db = connectSqlite(location)
    const step = (sql, call) => {
      try {
        before({ name: `SQL ${sql.trim().slice(0, 30)}`, mutates: sql === "COMMIT" })
      } catch (cause) {
        throw Object.assign(new Error("disk I/O error", { cause }), { errcode: 10 })
      }
      return call()
    }
    const prepare = (sql) => {
      const statement = db.prepare(sql)
      const watch = (method) => [
        method,
        (...values) => step(sql, () => statement[method](...values)),
      ]
      return Object.fromEntries(["all", "get", "run"].map(watch))
    }
    return {
      prepare,
      exec: (sql) => step(sql, () => db.exec(sql)),
      close: () => db.close(),
      get isTransaction() {
        return db.isTransaction
      },
    }
  }
  return new Store(root, watchedKernel(root, watchers), connect)
}

/** Makes a change again. */
export function replay(root, { name, path, args }) {
  if (name === "write")
    return fs.writeFileSync(join(root, path), args[0], {
      flag: fs.constants.O_WRONLY | fs.constants.O_APPEND,
    })
  const dir = nativeSyscalls.openRoot(join(root, path))
  try {
    const result = nativeSyscalls[name](dir, ...args)
    if (name === "open") nativeSyscalls.close(result)
  } finally {
    nativeSyscalls.close(dir)
  }
}

/** Fails the operation numbered `at`, counting from 0. `fired` says whether there was one. */
export function failingAt(root, at) {
  const probe = { count: 0, fired: undefined }
  const before = ({ name }) => {
    if (probe.count++ !== at) return
    probe.fired = name
    throw errnoError("EIO", name)
  }
  return Object.assign(probe, { store: instrument(root, { before }) })
}

/** A filesystem, like NFS, whose rename takes no flags. */
export const PLAIN_RENAME = {
  rename(dir, from, to, mode) {
    if (mode !== "replace") throw errnoError("EINVAL", "rename")
    nativeSyscalls.rename(dir, from, to, mode)
  },
}
