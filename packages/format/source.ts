import { compareUtf8, quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { layoutFaults } from "./layout.ts"
import { linkFault } from "./link.ts"
import type { Manifest } from "./manifest.ts"
import { overrideFaults } from "./overrides.ts"
import { parentOf, pathFault } from "./path.ts"
import { sideEffectFaults } from "./side_effects.ts"

/** Something to pack. A file's `read` may reuse its buffer, and is called twice unless its `hash` is given. */
export type SourceEntry =
  | { readonly type: "dir"; readonly path: string }
  | { readonly type: "symlink"; readonly path: string; readonly target: string }
  | {
      readonly type: "file"
      readonly path: string
      readonly size: number
      readonly hash?: string | undefined
      read(): Iterable<Uint8Array>
    }

/** A manifest without what the payload decides. Left out, `side_effects` are inferred. */
export type PackManifest = Omit<Manifest, "size_installed" | "side_effects"> &
  Partial<Pick<Manifest, "side_effects">>

export const storedName = ({ type, path }: SourceEntry): string =>
  type === "dir" ? `${path}/` : path

/** Entries in archive order with every parent directory, and all that stops them being packed. */
export interface Arranged {
  readonly entries: readonly SourceEntry[]
  readonly faults: readonly FormatError[]
}

export function arrange(manifest: PackManifest, source: readonly SourceEntry[]): Arranged {
  const [entries, faults] = [[] as SourceEntry[], [] as FormatError[]]
  for (const entry of source) {
    const fault = pathFault(entry.path)
    if (fault === undefined) entries.push(entry)
    else faults.push(fault)
  }
  const types = new Map(entries.map(({ path, type }) => [path, type]))
  for (const { path } of entries) {
    const [parent, type] = [parentOf(path), types.get(parentOf(path))]
    if (parent === "" || type === "dir") continue
    if (type === undefined) {
      types.set(parent, "dir")
      entries.push({ type: "dir", path: parent })
    } else {
      const message = `${quote(path)} lies beneath the ${type} ${quote(parent)}`
      const hint = "Put it where that link leads, or make the parent a directory."
      faults.push(new FormatError("entry-beneath-non-directory", message, { hint }))
    }
  }
  entries.sort((a, b) => compareUtf8(storedName(a), storedName(b)))
  const { architecture, side_effects } = manifest
  const effects = side_effects === undefined ? [] : sideEffectFaults(side_effects, entries)
  return {
    entries,
    faults: [
      ...faults,
      ...layoutFaults(architecture, entries),
      ...effects.map((message) => new FormatError("side-effect-mismatch", message)),
      ...entries.flatMap(
        (entry) => (entry.type === "symlink" && linkFault(entry.path, entry.target, types)) || [],
      ),
      ...overrideFaults(manifest, entries),
    ],
  }
}
