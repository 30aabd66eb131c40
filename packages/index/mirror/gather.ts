import { warn } from "@peipkg/audit"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { hashDocument, type Served } from "@peipkg/store"
import { conventionalKeyUrl, type Descriptor, readServedKey } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { archiveListing } from "../archive.ts"
import { DESCRIPTOR, fetchFile } from "../documents.ts"
import { aboutRepository } from "../errors.ts"
import { listingOf } from "../listing.ts"
import { fromAnyOrigin, isAbsolute } from "../origins.ts"
import { currentDocuments } from "../refresh.ts"
import type { Repository } from "../repository.ts"
import { placeOf, placePackages } from "./layout.ts"

/** Each key's file by its paths, checked against its fingerprint. A revoked key's may be gone. */
const fetchKeyFiles = Effect.fn("fetchKeyFiles")(function* (
  repository: Repository,
  { repo }: Descriptor,
) {
  const files: [string, Uint8Array][] = []
  for (const { fingerprint, url, status } of repo.signing.keys) {
    const references = [...new Set([url, conventionalKeyUrl(fingerprint)])]
    const fetching = fromAnyOrigin(repository, (origin) =>
      Effect.firstSuccessOf(
        references.map((each) => fetchFile(origin, each, { limit: repository.limits.key_bytes })),
      ).pipe(Effect.tap((bytes) => attempt(() => readServedKey(nodeCrypto, bytes, fingerprint)))),
    )
    const bytes = yield* status === "revoked"
      ? Effect.orElseSucceed(fetching, () => undefined)
      : fetching
    for (const each of references)
      if (bytes && !isAbsolute(each)) files.push([yield* attempt(() => placeOf(each)), bytes])
  }
  return files
})

function signedFiles(
  { url, signature_url }: typeof DESCRIPTOR,
  { bytes, signature }: Served,
): [string, Uint8Array | undefined][] {
  return [
    [placeOf(url), bytes],
    [placeOf(signature_url), signature],
  ]
}

/** A repository's verified documents and its packages, each with its path in a copy. */
export const gather = Effect.fn("gather")(function* (name: string, dryRun: boolean) {
  const { repository, result } = yield* currentDocuments(name, !dryRun)
  const { descriptor, document } = result.descriptor
  const active = yield* listingOf(repository, "active", hashDocument(result.active.served))
  const archive = yield* archiveListing(repository)
  const keys = yield* fetchKeyFiles(repository, descriptor)
  for (const spoiled of archive.entries.spoiledNames().slice(0, 1))
    yield* warn(
      "bad-entry",
      `${archive.entries.spoiled(spoiled)?.message}; no such package is copied`,
    )
  return yield* attempt(() => {
    // In the order of publication: each names only what is there before it.
    const documents = new Map([
      ...keys,
      ...signedFiles(DESCRIPTOR, document),
      ...signedFiles(descriptor.indexes.archive, archive.served),
      ...signedFiles(descriptor.indexes.active, active.served),
    ])
    const store = descriptor.hash_stores?.filter((each) => !isAbsolute(each)).map(placeOf)[0]
    const packages = placePackages([active, archive], documents.keys())
    return { descriptor, active, documents, store, packages }
  }).pipe(aboutRepository(name))
})
