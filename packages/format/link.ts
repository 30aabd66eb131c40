import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { isBeneath, parentOf, spellingFault } from "./path.ts"
import { DESTINATIONS, MOUNT_POINTS } from "./tables.ts"
import type { EntryType } from "./tar/header.ts"

const NATIVE_DESTINATION = /^usr\/lib\/(?:modules|debug|[a-z][a-z0-9_]*-linux-peios)(?:\/|$)/

function fault(
  path: string,
  target: string,
  own: ReadonlyMap<string, EntryType>,
): string | undefined {
  let reached = parentOf(path)
  for (const component of target.split("/")) {
    if (component === "" || component === ".") continue
    if (component !== "..") reached = reached === "" ? component : `${reached}/${component}`
    else if (reached === "") return "leaves the root"
    // Through a link, `..` leads somewhere other than it appears to.
    else if (own.get(reached) !== "dir")
      return `climbs out of ${quote(reached)}, which may be a link`
    else reached = parentOf(reached)
  }
  const permitted =
    (own.has(reached) && !MOUNT_POINTS.includes(reached.split("/")[0]!)) ||
    NATIVE_DESTINATION.test(reached) ||
    DESTINATIONS.some((destination) => reached === destination || isBeneath(reached, destination))
  return permitted ? undefined : `leads to ${quote(`/${reached}`)}, where packages may not install`
}

/** PSD-009 §3.4.8. `own` has the type of every path in the link's package. */
export function linkFault(
  path: string,
  target: string,
  own: ReadonlyMap<string, EntryType>,
): FormatError | undefined {
  const cause = spellingFault(target) ?? fault(path, target, own)
  if (cause === undefined) return undefined
  return new FormatError("link-target", `the target ${quote(target)} of ${quote(path)} ${cause}`)
}
