import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs"
import { join } from "node:path"

const OWN = /^(?:conf|\.fake-kacs|var\/(?:lib|log)\/peipkg)(?:\/|$)/

/** A root's content in the notation of `writeTree`, without peipkg's own files and their parents. */
export function treeOf(root, at = "", tree = {}) {
  for (const name of existsSync(root) ? readdirSync(join(root, at)).sort() : []) {
    const [path, full] = [join(at, name), join(root, at, name)]
    if (OWN.test(path)) continue
    const stat = lstatSync(full)
    if (stat.isSymbolicLink()) tree[path] = `-> ${readlinkSync(full)}`
    else if (!stat.isDirectory()) tree[path] = readFileSync(full, "utf8")
    else {
      if (!["var", "var/lib", "var/log"].includes(path)) tree[`${path}/`] = ""
      treeOf(root, path, tree)
    }
  }
  return tree
}

/** Only the files and links. */
export const filesIn = (root) =>
  Object.fromEntries(Object.entries(treeOf(root)).filter(([path]) => !path.endsWith("/")))
