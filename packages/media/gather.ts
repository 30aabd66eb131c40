import { authorise, warn } from "@peipkg/audit"
import { encodePublicKey, sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { labelOf } from "@peipkg/format"
import {
  archiveListing,
  cachedListing,
  type Listing,
  loadRepository,
  packageUrl,
  reachableRepositories,
  refreshRepository,
  urlOf,
} from "@peipkg/index"
import { readCachedDocument, type Served } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { conventionalKeyUrl, parseDescriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import { situationOf } from "@peipkg/plan"
import { isFile } from "@peipkg/plan"
import { resolveRequest } from "@peipkg/plan"
import type { Source } from "@peipkg/plan"
import { type Blob, blobUrl, type MediumRepository, plainUrl } from "./contents.ts"
import { MediumError } from "./errors.ts"

/** All that goes on a medium, verified, but not yet written. */
export interface Gathered {
  readonly architecture: string
  readonly repositories: readonly MediumRepository[]
  /** By hash. */
  readonly documents: ReadonlyMap<string, Uint8Array>
  readonly packages: ReadonlyMap<string, Source>
}

/** A repository's documents byte for byte as it signed them, at the URLs where a consumer will look. */
function copyOf(
  listing: Listing,
  sources: readonly Source[],
  documents: Map<string, Uint8Array>,
): Operation<MediumRepository> {
  const { repository } = listing
  const { name, file, state, limits } = repository
  function keep(reference: string, bytes: Uint8Array): Blob {
    const [url, hash] = [
      blobUrl(urlOf(file.base_url, reference), file.base_url),
      sha256Hex(nodeCrypto, bytes),
    ]
    documents.set(hash, bytes)
    return { url, hash, size: bytes.length, label: `${url} of ${name}` }
  }
  function keepSigned(
    { url, signature_url }: { url: string; signature_url: string },
    served: Served | undefined,
  ): Blob[] {
    if (served?.signature === undefined || file.trust_anchors.length === 0)
      throw new MediumError("medium-unsigned", `${url} of ${name} is unsigned`)
    return [keep(url, served.bytes), keep(signature_url, served.signature)]
  }
  return Effect.flatMap(archiveListing(repository), (archive) =>
    withStore((store) => {
      const descriptor = readCachedDocument(store, name, "repo", limits.descriptor_bytes)
      const signed = [
        ...keepSigned({ url: "/repo.json", signature_url: "/repo.json.sig" }, descriptor),
        ...keepSigned(state.indexes.active, listing.served),
        ...keepSigned(state.indexes.archive, archive.served),
      ]
      const listed = parseDescriptor(descriptor!.bytes).repo.signing.keys
      const keyFiles = state.ring.keys.flatMap(({ fingerprint, publicKey }) => {
        const urls = new Set([
          conventionalKeyUrl(fingerprint),
          ...listed.filter((key) => key.fingerprint === fingerprint).map(({ url }) => url),
        ])
        return [...urls].map((url) => keep(url, Buffer.from(encodePublicKey(publicKey))))
      })
      const packages = sources.map((source): Blob => {
        const url = blobUrl(packageUrl(source.listed!, file.base_url), file.base_url)
        return { url, hash: source.hash, size: source.size_compressed, label: labelOf(source) }
      })
      const keys = listed.map(({ fingerprint }) => fingerprint)
      return {
        name,
        base_url: plainUrl(file.base_url),
        priority: file.priority,
        generated_at: listing.index.generated_at,
        keys,
        documents: [...signed, ...keyFiles],
        packages,
      }
    }),
  )
}

/** Refreshes, then resolves the names for an empty system. The lock must be held. */
export function gather(names: readonly string[]): Operation<Gathered> {
  return Effect.gen(function* () {
    if (names.length === 0 || names.some(isFile)) {
      return yield* Effect.fail(
        new MediumError(
          "medium-unsigned",
          "a medium is made from the names of packages, not from files",
        ),
      )
    }
    for (const { name } of yield* reachableRepositories) yield* refreshRepository(name)
    const situation = { ...(yield* situationOf(undefined)), installed: [] }
    const { steps, requires } = yield* resolveRequest({ install: names }, situation)
    for (const act of requires) {
      // What concerns the install itself is asked of whoever installs.
      yield* ["stale", "clock", "anchor-conflict"].includes(act.kind)
        ? authorise(act)
        : warn(act.kind, `installing from the medium will need --authorise ${act.kind}`)
    }
    const sources = steps.map(({ to }) => to!)
    const documents = new Map<string, Uint8Array>()
    const repositories = yield* Effect.forEach(
      Map.groupBy(sources, ({ repo }) => repo!),
      ([name, own]) =>
        Effect.flatMap(
          Effect.flatMap(loadRepository(name), (repository) => cachedListing(repository)),
          (listing) => copyOf(listing, own, documents),
        ),
    )
    return {
      architecture: situation.architecture,
      repositories,
      documents,
      packages: new Map(sources.map((source) => [source.hash, source])),
    }
  })
}
