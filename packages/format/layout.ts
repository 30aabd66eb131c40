import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { isBeneath, parentOf, type Placed } from "./path.ts"
import {
  DESTINATIONS,
  DROP_IN_DIRECTORIES,
  libraryDirectory,
  MOUNT_POINTS,
  nativeDestinations,
  RESERVED,
  SIDE_EFFECTS,
  type SideEffect,
} from "./tables.ts"

/** Manual pages such as `ld.so.8`, and the debugger's copies of sources, only look like libraries. */
const LIBRARY = /^(?!usr\/share\/man\/|usr\/src\/debug\/).*(?:\/lib[^/]*\.a|\.ko|\.so(?:\.\d+)*)$/

function layoutFault(
  { path, type }: Placed,
  architecture: string,
  places: string[],
): string | undefined {
  if (!places.some((place) => isBeneath(path, place))) {
    const leadsToOne =
      path === "usr/lib" ||
      MOUNT_POINTS.includes(path) ||
      places.some((place) => `${place}/`.startsWith(`${path}/`))
    if (!leadsToOne) return `is outside the places where a ${architecture} package may install`
    return type === "dir" ? undefined : "must be a directory"
  }
  if (isBeneath(path, "var")) {
    if (type !== "dir") return "is content under var, which may hold only empty directories"
    const inside = !RESERVED.includes(path) && RESERVED.some((place) => isBeneath(path, place))
    return inside ? "is among peipkg's own files" : undefined
  }
  if (type !== "file" || !LIBRARY.test(path)) return undefined
  if (architecture === "noarch") return "is a compiled library in a noarch package"
  return /^(?:usr\/lib|opt)\//.test(path)
    ? undefined
    : `is a library, and belongs in ${libraryDirectory(architecture)}`
}

/** Where a package may put things (PSD-009 §3.4.1 to §3.4.5). */
export function checkLayout(architecture: string, entries: readonly Placed[]): void {
  const places = [...DESTINATIONS, ...nativeDestinations(architecture)]
  for (const entry of entries) {
    const fault = layoutFault(entry, architecture, places)
    if (fault !== undefined) throw new FormatError("layout", `${quote(entry.path)} ${fault}`)
  }
}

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

const EFFECTS = Object.keys(SIDE_EFFECTS) as SideEffect[]

/** The side effects that adding or removing these entries calls for. */
export function sideEffectsFor(entries: readonly Placed[]): SideEffect[] {
  return EFFECTS.filter((effect) =>
    entries.some(({ path, type }) => type === "file" && SIDE_EFFECTS[effect].trigger.test(path)),
  )
}

/** How a package's declared side effects disagree with its payload (PSD-009 §4.3.4). */
export function sideEffectFaults(
  declared: readonly SideEffect[],
  entries: readonly Placed[],
): string[] {
  const missing = sideEffectsFor(entries)
    .filter((effect) => SIDE_EFFECTS[effect].mandatory && !declared.includes(effect))
    .map((effect) => `the payload needs the side effect ${effect}, which is not declared`)
  const needless = declared
    .filter((effect) => {
      const { permits } = SIDE_EFFECTS[effect]
      return permits && !entries.some(({ path, type }) => type !== "dir" && permits.test(path))
    })
    .map((effect) => `the side effect ${effect} is declared, but nothing in the payload needs it`)
  return [...missing, ...needless]
}
