import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { isBeneath, parentOf, type Placed } from "./path.ts"
import { DROP_IN_DIRECTORIES } from "./tables.ts"

/**
 * The further rule for a package that is not official (PSD-009 §3.4.4): nothing directly in a
 * drop-in directory, and no file or link in the place of one or of its parents. Returns the
 * paths that it puts deeper within one.
 */
export function checkDropIns(entries: readonly Placed[], added: readonly string[]): string[] {
  const directories = [...DROP_IN_DIRECTORIES, ...added]
  const protectedParents = new Set(directories)
  const protectedPaths = new Set<string>()
  for (let path of directories) for (; path !== ""; path = parentOf(path)) protectedPaths.add(path)
  for (const { path, type } of entries) {
    if (type === "dir" || !(protectedPaths.has(path) || protectedParents.has(parentOf(path))))
      continue
    throw new FormatError("drop-in-directory", `${quote(path)} would alter a drop-in directory`)
  }
  const isInside = ({ path, type }: Placed): boolean =>
    type !== "dir" && directories.some((directory) => isBeneath(path, directory))
  return entries.filter(isInside).map(({ path }) => path)
}
