import { parentOf } from "@peipkg/format"
import type { Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { compareUtf8 } from "@peipkg/text"
import { isConfiguration, isModuleIndex, likenessOf, matches } from "../disk.ts"
import { type Remove, sibling } from "../intent.ts"
import type { Ownership } from "./ownership.ts"

/** The step that removes one of a package's paths. */
export interface Removal {
  readonly name: string
  readonly item: Item
  readonly step: Remove
}

export interface Removals {
  readonly unmodified: Removal[]
  /** Files that differ from what was shipped. They go only with consent. */
  readonly modified: Removal[]
  /** Files that are mount points, and so stay. */
  readonly mounted: Item[]
  /** Directories that lose their last owner, deepest first. */
  readonly prune: string[]
}

/**
 * Decides what becomes of the paths that no package will own. What is inside a `replaced` directory
 * leaves with it, and a `prior` directory was there before any package.
 */
export function planRemovals(
  tree: Tree,
  owners: Ownership,
  { replaced, prior }: { replaced: ReadonlySet<string>; prior: ReadonlySet<string> },
): Removals {
  const found: Removals = { unmodified: [], modified: [], mounted: [], prune: [] }
  const isCarried = (path: string): boolean =>
    path !== "" && (replaced.has(path) || isCarried(parentOf(path)))

  function remove(name: string, item: Item, ifModified: Removal[] | undefined): void {
    const { path } = item
    const disk = tree.stat(path)
    if (disk === undefined || disk.type === "dir") return
    if (disk.mountPoint) return void (ifModified && found.mounted.push(item))
    const step: Remove = { action: "remove", path, old: likenessOf(disk), shipped: [item] }
    if (matches(tree, item)) found.unmodified.push({ name, item, step })
    else ifModified?.push({ name, item, step: { ...step, expendable: true } })
  }

  for (const [path, { item, name }] of owners.leaving) {
    if (owners.arriving.has(path) || owners.staying(path).length > 0) continue
    if (replaced.size > 0 && isCarried(path)) continue
    if (item.type === "dir") {
      if (!prior.has(path)) found.prune.push(path)
      continue
    }
    remove(name, item, isModuleIndex(path) ? found.unmodified : found.modified)
    if (!isConfiguration(path)) continue
    const unusedDefault = sibling(path, ".peipkg-new")
    if (!owners.isOwned(unusedDefault)) remove(name, { ...item, path: unusedDefault }, undefined)
  }
  found.prune.sort((a, b) => compareUtf8(b, a))
  return found
}
