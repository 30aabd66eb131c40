import { labelOf } from "@peipkg/format"
import { quote } from "@peipkg/text"
import type { IndexEntry } from "@peipkg/trust"
import { RepositoryError } from "../errors.ts"
import type { Listing } from "../listing.ts"
import { isAbsolute, pathBeneath, urlOf } from "../origins.ts"
import { conventionalPath, packageUrl, type Wanted } from "../package_urls.ts"

/** Any base will do for working out a path. */
const BASE = "https://copy.invalid/top"
/** Hidden files, and the endings of files that are on their way in or out. */
const RESERVED = /^\.|\.(?:part|old|new|tmp)$/

/** A package, and the path of its file in the copy. */
export interface Placed extends Wanted {
  readonly path: string
}

function pathOf(url: string, reference: string): string {
  const beneath = pathBeneath(BASE, url)?.replace(/\?.*/, "")
  const names = beneath?.slice(1).replace(/\/$/, "").split("/").map(decode) ?? [""]
  if (names.every((name) => /^[^/\0]+$/.test(name) && !RESERVED.test(name))) return names.join("/")
  const message = `${quote(reference)} is not a path inside the repository, so no copy can serve it`
  throw new RepositoryError("mirror-impossible", message)
}

function decode(name: string): string {
  try {
    return decodeURIComponent(name)
  } catch {
    return ""
  }
}

/** Where a copy keeps what a reference in the descriptor leads to. */
export const placeOf = (reference: string): string => pathOf(urlOf(BASE, reference), reference)

/** Every package of the indexes, once. Two different files at one path, `taken` ones included, are refused. */
export function placePackages(listings: readonly Listing[], taken: Iterable<string>): Placed[] {
  const [placed, documents] = [new Map<string, Placed>(), new Set(taken)]
  for (const listing of listings) {
    for (const entry of listing.entries.all()) {
      const path = isAbsolute(entry.url)
        ? placeOf(conventionalPath(entry))
        : pathOf(packageUrl({ listing, entry }, BASE), entry.url)
      const other: IndexEntry = placed.get(path)?.entry ?? entry
      if (documents.has(path) || other.hash.value !== entry.hash.value) {
        const message = `${labelOf(entry)} and another file are both at ${quote(path)}`
        throw new RepositoryError("mirror-impossible", message)
      }
      if (!placed.has(path)) placed.set(path, { listing, entry, path })
    }
  }
  return [...placed.values()]
}
