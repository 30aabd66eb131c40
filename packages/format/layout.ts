import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { throwFaults } from "./faults.ts"
import { isBeneath, parentOf, type Placed } from "./path.ts"
import {
  DESTINATIONS,
  libraryDirectory,
  MOUNT_POINTS,
  nativeDestinations,
  RESERVED,
} from "./tables.ts"

/** Manual pages such as `ld.so.8`, and the debugger's copies of sources, only look like libraries. */
const LIBRARY = /^(?!usr\/share\/man\/|usr\/src\/debug\/).*(?:\/lib[^/]*\.a|\.ko|\.so(?:\.\d+)*)$/
const GO_NATIVE = "Set architecture to the one that it was compiled for, such as x86_64."
/** Beyond this many, the entries of one misplaced directory are reported as one. */
const MOST_APART = 20

type Fault = readonly [cause: string, advice: string]

function adviceOutside(path: string, architecture: string, places: readonly string[]): string {
  const [top = ""] = path.split("/")
  if (MOUNT_POINTS.includes(top)) return `A package may bring ${top} only as an empty directory.`
  if (/^(?:usr\/(?:local\/)?)?s?bin(?:\/|$)/.test(path)) return "Put programs in usr/bin."
  if (/^usr\/local(?:\/|$)/.test(path)) return "Build with the prefix /usr, not /usr/local."
  if (!/^(?:usr\/)?lib(?:32|64|exec)?(?:\/|$)/.test(path))
    return `Move it to one of ${places.filter((place) => place !== "var").join(", ")}.`
  return architecture === "noarch"
    ? "A noarch package keeps scripts and data in usr/share. Compiled code needs a native architecture."
    : `Put libraries and helper programs in ${libraryDirectory(architecture)}.`
}

function faultInside({ path, type }: Placed, architecture: string): Fault | undefined {
  if (isBeneath(path, "var")) {
    if (type !== "dir")
      return [
        "is content under var, which may hold only empty directories",
        "Ship initial data in usr/share, for the program to copy to var.",
      ]
    const inside = !RESERVED.includes(path) && RESERVED.some((place) => isBeneath(path, place))
    return inside
      ? ["is among peipkg's own files", "Use a directory of var that is named after your package."]
      : undefined
  }
  if (type !== "file" || !LIBRARY.test(path)) return undefined
  if (architecture === "noarch") return ["is a compiled library in a noarch package", GO_NATIVE]
  if (/^(?:usr\/lib|opt)\//.test(path)) return undefined
  const home = path.endsWith(".ko") ? "usr/lib/modules" : libraryDirectory(architecture)
  return [`is a library, and belongs in ${home}`, `Move it to ${home}, or under opt.`]
}

/** What a package puts where it may not (PSD-009 §3.4.1 to §3.4.5), with advice for its author. */
export function layoutFaults(architecture: string, entries: readonly Placed[]): FormatError[] {
  const places = [...DESTINATIONS, ...nativeDestinations(architecture)]
  const directories = new Set(["", "usr/lib", ...MOUNT_POINTS])
  for (let path of places) for (; path !== ""; path = parentOf(path)) directories.add(path)
  const faults: FormatError[] = []
  const report = (subject: string, [cause, hint]: Fault): unknown =>
    faults.push(new FormatError("layout", `${subject} ${cause}`, { hint }))

  const outside: string[] = []
  for (const entry of entries) {
    const { path, type } = entry
    if (places.some((place) => isBeneath(path, place))) {
      const fault = faultInside(entry, architecture)
      if (fault !== undefined) report(quote(path), fault)
    } else if (!directories.has(path)) outside.push(path)
    else if (type !== "dir")
      report(quote(path), ["must be a directory", "Remove it, or make it a directory."])
  }

  const parents = new Set(outside.map(parentOf))
  const outermost = (path: string): string =>
    directories.has(parentOf(path)) ? path : outermost(parentOf(path))
  const cause = `is outside the places where a ${architecture} package may install`
  const groups = new Map<string, string[]>()
  for (const path of outside.filter((each) => !parents.has(each))) {
    const top = outermost(path)
    if (!groups.get(top)?.push(path)) groups.set(top, [path])
  }
  for (const [top, paths] of groups) {
    if (paths.length > MOST_APART)
      report(`${quote(top)}, with its ${paths.length} entries,`, [
        cause,
        adviceOutside(top, architecture, places),
      ])
    else
      for (const path of paths)
        report(quote(path), [cause, adviceOutside(path, architecture, places)])
  }
  return faults
}

/** The same rules, for one who has the package and not its source. */
export function checkLayout(architecture: string, entries: readonly Placed[]): void {
  const faults = layoutFaults(architecture, entries)
  throwFaults(faults.map((fault) => fault.with({ hint: FormatError.hints.layout })))
}
