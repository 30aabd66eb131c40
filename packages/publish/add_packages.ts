import { uploadChunks } from "@peipkg/chunks"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt, attemptToEnd } from "@peipkg/errors/effect"
import {
  checkPackageHash,
  compareVersions,
  fileNameOf,
  type Identity,
  labelOf,
} from "@peipkg/format"
import { normaliseBaseUrl, type Transport } from "@peipkg/transport"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { PublishError } from "./errors.ts"
import { examine, type Examined, measuring } from "./examine.ts"
import { isWritable, servedBy, withStores } from "./hash_stores.ts"
import {
  type Publication,
  type Published,
  publishRevision,
  readPublication,
  requireActive,
  type Signing,
} from "./publication.ts"
import { Site } from "./site.ts"

export interface Chunking {
  /** Directories and `oci://` registries get the chunks; web addresses are only listed. */
  readonly hashStores?: readonly string[] | undefined
  readonly chunkSize?: number | undefined
  /** Permits plain HTTP to a registry. */
  readonly insecure?: boolean | undefined
}

export interface Added extends Published {
  readonly added: readonly (Identity & { readonly signed: boolean })[]
}

export type Publishing<A> = Effect.Effect<A, PeipkgError, Transport>

/** Keeps a repository's directory locked while `use` runs. */
export function withSite<A>(directory: string, use: (site: Site) => Publishing<A>): Publishing<A> {
  return Effect.acquireUseRelease(
    attempt(() => new Site(directory)),
    use,
    (site) => Effect.sync(() => site[Symbol.dispose]()),
  )
}

/** An index entry is derived from its package and from nothing else (PSD-009 §6.2.5). */
function entryFor({ contents, hash, size }: Examined): IndexEntry {
  const {
    schema_version: _schema,
    sd_overrides: _overrides,
    build,
    ...metadata
  } = contents.manifest
  return {
    ...metadata,
    size_compressed: size,
    hash: { algorithm: "sha256", value: hash },
    url: `/p/${metadata.name}/${metadata.version}/${fileNameOf(metadata)}`,
    build: { timestamp: build.timestamp, farm_id: build.farm_id },
  }
}

/** False for a file that is published already. Other content at a published version is refused. */
function isNew(entry: IndexEntry, published: readonly IndexEntry[]): boolean {
  // The active index holds one entry for a name, so a newer build would hide the other architecture's.
  const architectures = published
    .filter(({ name }) => name === entry.name)
    .map(({ architecture }) => architecture)
  const other = architectures.find((each) => each !== entry.architecture && each !== "noarch")
  if (other !== undefined && entry.architecture !== "noarch") {
    throw new PublishError(
      "architecture-clash",
      `${entry.name} is published here for ${other}, and this build is for ${entry.architecture}`,
    )
  }
  const same = published.find(
    ({ name, version }) => name === entry.name && compareVersions(version, entry.version) === 0,
  )
  if (same === undefined || same.hash.value === entry.hash.value) return same === undefined
  throw new PublishError(
    "version-published",
    `${labelOf(same)} is published already, with other content`,
  )
}

/** Every file and chunk is durable before an index names it. */
export function addToSite(
  site: Site,
  before: Publication,
  files: readonly string[],
  signing: Signing,
  chunking: Chunking,
): Publishing<Added> {
  return Effect.gen(function* () {
    const stores = yield* attempt(() =>
      (chunking.hashStores ?? []).map((store) => normaliseBaseUrl(store)),
    )
    const writable = stores.filter(isWritable)
    if (stores.length > 0 && writable.length === 0) {
      return yield* Effect.fail(
        new PublishError("no-writable-store", "none of the hash stores can be written to"),
      )
    }
    const archive = [...before.archive.packages]
    const accepted: { examined: Examined; at: number }[] = []
    for (const file of files) {
      const examined = yield* attempt(() => examine(file, { ring: before.ring, now: signing.now }))
      const entry = entryFor(examined)
      if (yield* attempt(() => isNew(entry, archive))) {
        accepted.push({ examined, at: archive.push(entry) - 1 })
        continue
      }
      // A published file is chunked again if one of the stores named cannot serve it.
      const at = before.archive.packages.findIndex(({ hash }) => hash.value === examined.hash)
      if (at >= 0 && !(yield* servedBy(writable, archive[at]!, chunking.insecure ?? false)))
        accepted.push({ examined, at })
    }

    const active = new Map(before.active.packages.map((entry) => [entry.name, entry]))
    for (const { examined, at } of accepted) {
      const { file, hash, size } = examined
      const [{ name, version }, { url }] = [archive[at]!, entryFor(examined)]
      yield* about(file)(
        attempt(() =>
          site.write(
            url.slice(1),
            measuring(file, (copied) => checkPackageHash(copied, hash, size)),
          ),
        ),
      )
      if (writable.length > 0) {
        const upload = {
          name,
          file: site.path + url,
          stores: writable,
          chunkSize: chunking.chunkSize,
          allowInsecure: chunking.insecure ?? false,
        }
        archive[at] = { ...archive[at]!, chunks: yield* about(file)(uploadChunks(upload)) }
      }
      const current = active.get(name)
      if (current === undefined || compareVersions(version, current.version) >= 0)
        active.set(name, archive[at]!)
    }

    const descriptor = withStores(site, before.descriptor, stores)
    const packages = accepted.length === 0 ? undefined : { active: [...active.values()], archive }
    const published = yield* attemptToEnd(() =>
      publishRevision(site, before, { descriptor, packages }, signing),
    )
    const added = accepted.map(({ examined: { contents } }) => {
      const { name, version, architecture } = contents.manifest
      return { name, version, architecture, signed: contents.envelope !== undefined }
    })
    return { ...published, added }
  })
}

/** Reads a repository for a change that `signing` will sign. */
export function openForSigning(site: Site, signing: Signing): Publishing<Publication> {
  return attempt(() => {
    const before = readPublication(site, 0)
    requireActive(before.descriptor, signing.signer)
    return before
  })
}

/** Checks every package as a consumer would, then publishes them all in one new index version. */
export function addPackages(
  directory: string,
  files: readonly string[],
  signing: Signing,
  chunking: Chunking,
): Publishing<Added> {
  return withSite(directory, (site) =>
    Effect.flatMap(openForSigning(site, signing), (before) =>
      addToSite(site, before, files, signing, chunking),
    ),
  )
}
