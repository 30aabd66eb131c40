import { join } from "node:path"
import { checkChunks } from "@peipkg/chunks"
import { nodeCrypto } from "@peipkg/crypto/node"
import { toPeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { checkPackageHash, compareVersions, labelOf } from "@peipkg/format"
import { checkAgainstIndex, type IndexEntry, verifyEnvelope } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { type Publishing, withSite } from "./add_packages.ts"
import { listedStores } from "./hash_stores.ts"
import { examine } from "./examine.ts"
import { type Publication, type Published, readPublication } from "./publication.ts"
import { type Site, sitePath } from "./site.ts"

export interface RepositoryReport extends Published {
  readonly ok: boolean
  /** How many package versions were checked. */
  readonly checked: number
  readonly problems: readonly string[]
  /** Worth knowing, but no fault: an unsigned package, or an old version by a withdrawn key. */
  readonly notes: readonly string[]
}

const identify = (entry: IndexEntry): string =>
  `${labelOf(entry)} ${entry.architecture} ${entry.hash.value}`

/** The rules that tie the two indexes together (PSD-009 §6.3.5, §6.3.6). */
function indexProblems({ active, archive }: Publication): string[] {
  const archived = new Set(archive.packages.map(identify))
  const absent = active.packages.filter((entry) => !archived.has(identify(entry)))
  const misplaced = archive.packages.filter((entry, i) => {
    const previous = archive.packages[i - 1]
    return previous?.name === entry.name && compareVersions(previous.version, entry.version) < 0
  })
  return [
    ...absent.map((entry) => `${labelOf(entry)}: the archive index lacks it`),
    ...misplaced.map(
      (entry) => `${labelOf(entry)}: the archive index lists it after an older version`,
    ),
  ]
}

/** Checks one package file, and returns a note about it if there is one. */
function checkFile(
  site: Site,
  { descriptor, ring }: Publication,
  entry: IndexEntry,
  current: IndexEntry | undefined,
  now: number,
): string | undefined {
  const path = sitePath(entry.url, sitePath(descriptor.indexes.archive.url))
  if (path === undefined) return "its file is served from elsewhere, and was not checked"
  if (entry.chunks !== undefined && !site.has(path)) return "it is served only as chunks"
  const { contents, ...measured } = examine(join(site.path, path))
  checkPackageHash(measured, entry.hash.value, entry.size_compressed)
  for (const listed of [entry, current ?? entry]) checkAgainstIndex(contents.manifest, listed)
  if (contents.envelope === undefined) return "it is unsigned"
  try {
    verifyEnvelope(nodeCrypto, contents.envelope, contents.digest, ring, now)
    return undefined
  } catch (error) {
    const { code, message } = toPeipkgError(error)
    if (current === undefined && code.startsWith("signature-key-")) return message
    throw error
  }
}

/** Checks every signature, package and chunk of a repository, as its consumers will. */
export function verifyRepository(
  directory: string,
  now: number,
  insecure: boolean,
): Publishing<RepositoryReport> {
  return withSite(directory, (site) =>
    Effect.gen(function* () {
      const publication = yield* attempt(() => readPublication(site, now))
      const { descriptor, active, archive } = publication
      const [problems, notes] = [indexProblems(publication), [] as string[]]
      const current = new Map(active.packages.map((entry) => [identify(entry), entry]))
      const stores = yield* attempt(() => listedStores(site, descriptor))

      for (const entry of archive.packages) {
        const label = labelOf(entry)
        yield* attempt(() =>
          checkFile(site, publication, entry, current.get(identify(entry)), now),
        ).pipe(
          Effect.match({
            onSuccess: (note) => note !== undefined && notes.push(`${label}: ${note}`),
            onFailure: ({ message }) => problems.push(`${label}: ${message}`),
          }),
        )
        const { chunks = [] } = entry
        let nowhere = new Set(chunks.map(({ hash }) => hash))
        for (const store of chunks.length > 0 ? stores : []) {
          const faults = yield* checkChunks({ chunks, store, allowInsecure: insecure })
          nowhere = nowhere.intersection(new Set(faults.map(({ hash }) => hash)))
          if (faults.length > 0)
            notes.push(
              `${label}: ${store} cannot serve ${faults.length} of its chunks (${faults[0]!.message})`,
            )
        }
        for (const hash of nowhere) problems.push(`${label}: no store has the chunk ${hash}`)
      }
      const { name, signing } = descriptor.repo
      const summary = {
        name,
        index_version: active.index_version,
        packages: active.packages.length,
        keys: signing.keys,
        anchor: publication.descriptorSigner,
      }
      return {
        ...summary,
        ok: problems.length === 0,
        checked: archive.packages.length,
        problems,
        notes,
      }
    }),
  )
}
