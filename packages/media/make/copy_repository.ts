import { encodePublicKey, sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { labelOf } from "@peipkg/format"
import {
  archiveListing,
  cachedListing,
  loadRepository,
  packageUrl,
  urlOf,
  type Wanted,
} from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import { readCachedDocument, type Served } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { conventionalKeyUrl, parseDescriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { blobUrl, plainUrl, type RepositoryCopy, type ServedBlob } from "../contents.ts"
import { MediumError } from "../errors.ts"

type Document = readonly [reference: string, bytes: Uint8Array]

interface Copied {
  readonly copy: RepositoryCopy
  readonly documents: readonly (readonly [hash: string, bytes: Uint8Array])[]
}

const DESCRIPTOR = { url: "/repo.json", signature_url: "/repo.json.sig" }

/**
 * A repository's documents byte for byte as it signed them, at the URLs where a consumer will look,
 * and the given packages of it.
 */
export const copyRepository: (name: string, packages: readonly Wanted[]) => Operation<Copied> =
  Effect.fn("copyRepository")(function* (name: string, packages: readonly Wanted[]) {
    const repository = yield* loadRepository(name)
    const { file, state, limits } = repository
    const [active, archive] = [yield* cachedListing(repository), yield* archiveListing(repository)]
    function signed(served: Served | undefined, urls: typeof DESCRIPTOR): [Document, Document] {
      if (served?.signature === undefined || file.trust_anchors.length === 0)
        throw new MediumError("medium-unsigned", `${urls.url} of ${name} is unsigned`)
      return [
        [urls.url, served.bytes],
        [urls.signature_url, served.signature],
      ]
    }
    return yield* withStore((store) => {
      const cached = readCachedDocument(store, name, "repo", limits.descriptor_bytes)
      const [descriptor, signature] = signed(cached, DESCRIPTOR)
      const { repo } = parseDescriptor(descriptor[1])
      const { keys } = repo.signing
      const keyFiles = state.ring.keys.flatMap(({ fingerprint, publicKey }) => {
        const listed = keys.filter((key) => key.fingerprint === fingerprint).map(({ url }) => url)
        const urls = new Set([conventionalKeyUrl(fingerprint), ...listed])
        return [...urls].map((url): Document => [url, Buffer.from(encodePublicKey(publicKey))])
      })
      const documents = [
        descriptor,
        signature,
        ...signed(active.served, state.indexes.active),
        ...signed(archive.served, state.indexes.archive),
        ...keyFiles,
      ].map(([reference, bytes]) => {
        const url = blobUrl(urlOf(file.base_url, reference), file.base_url)
        const hash = sha256Hex(nodeCrypto, bytes)
        return { blob: { url, hash, size: bytes.length, label: `${url} of ${name}` }, bytes }
      })
      const copy: RepositoryCopy = {
        name,
        base_url: plainUrl(file.base_url),
        priority: file.priority,
        generated_at: active.index.generated_at,
        declared_name: repo.name,
        keys: keys.map(({ fingerprint }) => fingerprint),
        documents: documents.map(({ blob }) => blob),
        packages: packages.map((wanted): ServedBlob => ({
          url: blobUrl(packageUrl(wanted, file.base_url), file.base_url),
          hash: wanted.entry.hash.value,
          size: wanted.entry.size_compressed,
          label: labelOf(wanted.entry),
        })),
      }
      return { copy, documents: documents.map(({ blob, bytes }) => [blob.hash, bytes] as const) }
    })
  })
