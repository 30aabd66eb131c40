import { warn } from "@peipkg/audit"
import { uploadChunks } from "@peipkg/chunks"
import { nodeCrypto } from "@peipkg/crypto/node"
import { about, attempt } from "@peipkg/errors/effect"
import { compareVersions, type Identity, labelOf } from "@peipkg/format"
import { type IndexEntry, verifyEnvelope } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { addWarnings } from "./add_warnings.ts"
import { PublishError } from "./errors.ts"
import { type Chunking, chooseStores, servedBy } from "./hash_stores.ts"
import { entryFor } from "./index_entries.ts"
import { checkedPieces, type PackageFile, readPackageFile } from "./package_file.ts"
import { CONVENTIONAL_TEMPLATE, packagePath, packageUrl } from "./package_url.ts"
import { encodeDescriptor, type Published, publishRevision } from "./revision.ts"
import {
  type Opened,
  openForSigning,
  type Publishing,
  requireActive,
  type Signing,
} from "./signing.ts"

export interface Placing extends Chunking {
  /** Where new packages are served, from `{name}`, `{version}`, `{arch}` and `{filename}`. */
  readonly urlTemplate?: string | undefined
}

export interface Added extends Published {
  readonly added: readonly (Identity & { readonly signed: boolean })[]
}

const SIGN_AGAIN = "Pack it again with one of this repository's active keys"

/** In place of those written for a consumer. */
const HINTS: Partial<Record<string, string>> = {
  "signature-unknown-key": `${SIGN_AGAIN}, or list its key with \`peipkg publish key add\`.`,
  "signature-key-revoked": `${SIGN_AGAIN}.`,
  "signature-key-expired": `${SIGN_AGAIN}.`,
  "signature-invalid": "It has changed since it was signed. Pack it again from its source.",
  "limit-exceeded": "Consumers refuse that unless they raise their limits, so split the package.",
  layout: "Pack it again: `peipkg pack` names each misplaced file, and says where it may go.",
}

interface Offered extends PackageFile {
  readonly entry: IndexEntry
  /** False for a file that is published already, whose entry is the archive's. */
  readonly isNew: boolean
}

/** The entry that publishes this very file, if one does. Other content at its version is refused. */
function findPublished(entry: IndexEntry, versions: readonly IndexEntry[]): IndexEntry | undefined {
  // The active index holds one entry for a name, so a newer build would hide the other architecture's.
  const other = versions.find(
    ({ architecture }) => ![entry.architecture, "noarch"].includes(architecture),
  )
  if (other !== undefined && entry.architecture !== "noarch") {
    const message = `${entry.name} is published here for ${other.architecture}, and this build is for ${entry.architecture}`
    throw new PublishError("architecture-clash", message)
  }
  const same = versions.find(({ version }) => compareVersions(version, entry.version) === 0)
  if (same === undefined || same.hash.value === entry.hash.value) return same
  throw new PublishError(
    "version-published",
    `${labelOf(same)} is published already, with other content`,
  )
}

/** Checks every file as a consumer would, and against the archive and the others. It writes nothing. */
const checkFiles = Effect.fn("checkFiles")(function* (
  { served, before }: Opened,
  files: readonly string[],
  template: string,
  now: number,
) {
  const { descriptor, ring, active, archive } = before
  const byName = Map.groupBy(archive.packages, ({ name }) => name)
  const placeOf = ({ url }: IndexEntry): string => packagePath(descriptor, "archive", url) ?? url
  const places = new Map(archive.packages.map((entry) => [placeOf(entry), entry]))
  const offered = new Map<string, Offered>()

  function check(file: string): void {
    const read = readPackageFile(served.sys, file)
    const { manifest, envelope, digest } = read.contents
    if (envelope) verifyEnvelope(nodeCrypto, envelope, digest, ring, now)
    const spoiled = [...active.spoiled, ...archive.spoiled].find(
      ({ name }) => name === manifest.name,
    )
    if (spoiled !== undefined)
      throw new PublishError("repository-inconsistent", spoiled.error.message, {
        hint: "Correct that entry with the tool that wrote it. Other packages can still be published.",
      })
    const entry = entryFor(read, packageUrl(template, manifest, descriptor))
    const versions = byName.get(entry.name) ?? []
    const published = findPublished(entry, versions)
    if (published !== undefined) {
      if (!offered.has(read.hash))
        offered.set(read.hash, { ...read, entry: published, isNew: false })
      return
    }
    const occupant = places.get(placeOf(entry))
    if (occupant !== undefined)
      throw new PublishError(
        "url-template-invalid",
        `${entry.url} is the URL of ${labelOf(occupant)} already`,
      )
    places.set(placeOf(entry), entry)
    byName.set(entry.name, [...versions, entry])
    offered.set(read.hash, { ...read, entry, isNew: true })
  }
  for (const file of files)
    yield* about(file)(
      Effect.mapError(
        attempt(() => check(file)),
        (error) => error.with({ hint: HINTS[error.code] }),
      ),
    )
  return [...offered.values()]
})

/** Every file and chunk is durable before an index names it. */
export const addFiles: (
  opened: Opened,
  files: readonly string[],
  signing: Signing,
  placing: Placing,
) => Publishing<Added> = Effect.fn("addFiles")(function* (opened, files, signing, placing) {
  const { served, before } = opened
  const {
    urlTemplate = CONVENTIONAL_TEMPLATE,
    chunkSize,
    insecure: allowInsecure = false,
  } = placing
  const { descriptor, stores } = yield* attempt(() => {
    requireActive(before.descriptor, signing)
    const chosen = chooseStores(served, before.descriptor, placing.hashStores ?? [])
    encodeDescriptor(chosen.descriptor)
    return chosen
  })
  const offered = yield* checkFiles(opened, files, urlTemplate, signing.now)

  const place = Effect.fnUntraced(function* ({ file, entry, isNew, ...measured }: Offered) {
    const path = packagePath(descriptor, "archive", entry.url)
    // A published file is chunked again if one of the stores named cannot serve it.
    const chunking = isNew ? stores.length > 0 : !(yield* servedBy(stores, entry, allowInsecure))
    yield* attempt(() => {
      if (path !== undefined && (isNew || chunking || !(entry.chunks || served.has(path))))
        served.write(path, checkedPieces(served.sys, file, measured))
    })
    if (!chunking) return isNew ? entry : undefined
    const upload = { name: entry.name, file, stores, chunkSize, allowInsecure }
    return { ...entry, chunks: yield* uploadChunks(upload) }
  })
  const placed: Offered[] = []
  for (const each of offered) {
    const entry = yield* about(each.file)(place(each))
    if (entry !== undefined) placed.push({ ...each, entry })
  }

  const entries = placed.map(({ entry }) => entry)
  const revision = { descriptor, added: entries.length === 0 ? undefined : entries }
  const published = yield* publishRevision(opened, revision, signing)
  const added = placed.map(({ entry: { name, version, architecture }, contents }) => ({
    name,
    version,
    architecture,
    signed: contents.envelope !== undefined,
  }))
  for (const each of added.filter(({ signed }) => !signed))
    yield* warn("unsigned", `${labelOf(each)} is unsigned; only the optional policy installs it`)
  const fresh = placed.filter(({ isNew }) => isNew).map(({ entry }) => entry)
  for (const { code, message } of addWarnings(before, fresh)) yield* warn(code, message)
  return { ...published, added }
})

/** Checks every package as a consumer would, then publishes them all in one new index version. */
export function addPackages(
  directory: string,
  files: readonly string[],
  signing: Signing,
  placing: Placing,
): Publishing<Added> {
  return Effect.scoped(
    Effect.flatMap(openForSigning(directory, signing), (opened) =>
      addFiles(opened, files, signing, placing),
    ),
  )
}
