import * as fs from "node:fs"
import { join } from "node:path"

/** A whole root in memory, times included: path to `{ type, content, mtime }`, parents first. */
export function capture(root, at = "", image = new Map()) {
  for (const name of fs.readdirSync(join(root, at)).sort()) {
    const [path, full] = [join(at, name), join(root, at, name)]
    // Shared memory does not survive its processes.
    if (name.endsWith("-shm")) continue
    const stat = fs.lstatSync(full, { bigint: true })
    const type = stat.isDirectory() ? "dir" : stat.isSymbolicLink() ? "symlink" : "file"
    const content =
      type === "dir" ? "" : type === "file" ? fs.readFileSync(full) : fs.readlinkSync(full)
    image.set(path, { type, content, mtime: Number(stat.mtimeMs) })
    if (type === "dir") capture(root, path, image)
  }
  return image
}

export function restore(root, image) {
  fs.rmSync(root, { recursive: true, force: true })
  fs.mkdirSync(root)
  for (const [path, { type, content, mtime }] of image) {
    const full = join(root, path)
    if (type === "dir") fs.mkdirSync(full)
    else {
      if (type === "file") fs.writeFileSync(full, content, { mode: 0o755 })
      else fs.symlinkSync(content, full)
      fs.lutimesSync(full, 0, (mtime + 0.5) / 1000)
    }
  }
}

/** The database is SQLite's to keep durable; everything else is the transaction's. */
export const isDatabase = (path) => path.startsWith("var/lib/peipkg/db.sqlite")
