/**
 * Fetches the repository that the page lies in, and has `@peipkg/trust` check it. The page has no
 * anchor, so the descriptor's keys vouch only for themselves.
 *
 * @module
 */
import { platformCrypto as crypto } from "@peipkg/crypto/platform"
import { DEFAULT_LIMITS } from "@peipkg/format"
import {
  adoptKeys,
  checkDescriptorVersion,
  checkSignerListed,
  CONVENTIONAL_INDEXES,
  conventionalKeyUrl,
  type Descriptor,
  EMPTY_RING,
  type IndexKind,
  type KeyRing,
  type LenientIndex,
  parseDescriptor,
  parseIndexLeniently,
  readServedKey,
  verifyDetached,
} from "@peipkg/trust"

const BASE = new URL("..", import.meta.url).href

export interface Repository {
  readonly descriptor: Descriptor
  readonly ring: KeyRing
  readonly signer: string
}

/** The page loads nothing from elsewhere: for a `reference` that leads there, it tries the usual place. */
async function fetchFile(reference: string, usual: string, limit: number): Promise<Uint8Array> {
  const resolve = (path: string): string => new URL(path.replace(/^\//, "./"), BASE).href
  const url = resolve(resolve(reference).startsWith(BASE) ? reference : usual)
  const response = await fetch(url, { cache: "no-cache" })
  const name = url.slice(BASE.length)
  if (!response.ok) throw new Error(`the server answered ${response.status} for ${name}`)
  let size = 0
  const bounded = new TransformStream<Uint8Array, Uint8Array>({
    transform(piece, stream) {
      if ((size += piece.length) > limit) throw new Error(`${name} is larger than ${limit} bytes`)
      stream.enqueue(piece)
    },
  })
  return new Uint8Array(await new Response(response.body?.pipeThrough(bounded)).arrayBuffer())
}

export async function loadRepository(): Promise<Repository> {
  const { descriptor_bytes, signature_bytes, key_bytes } = DEFAULT_LIMITS
  const [bytes, signature] = await Promise.all([
    fetchFile("repo.json", "repo.json", descriptor_bytes),
    fetchFile("repo.json.sig", "repo.json.sig", signature_bytes),
  ])
  const descriptor = parseDescriptor(bytes)
  const publicKeys = new Map<string, Uint8Array>()
  for (const { fingerprint, url, status } of descriptor.repo.signing.keys) {
    if (status === "revoked") continue
    const file = await fetchFile(url, conventionalKeyUrl(fingerprint), key_bytes)
    publicKeys.set(fingerprint, readServedKey(crypto, file, fingerprint))
  }
  const ring = adoptKeys(EMPTY_RING, descriptor, publicKeys)
  const signer = verifyDetached(crypto, bytes, signature, ring, Date.now())
  checkSignerListed(descriptor, signer, Date.now())
  return { descriptor, ring, signer }
}

export async function loadIndex(
  { descriptor, ring }: Repository,
  kind: IndexKind,
): Promise<LenientIndex> {
  const [given, usual] = [descriptor.indexes[kind], CONVENTIONAL_INDEXES[kind]]
  const [bytes, signature] = await Promise.all([
    fetchFile(given.url, usual.url, DEFAULT_LIMITS.index_bytes),
    fetchFile(given.signature_url, usual.signature_url, DEFAULT_LIMITS.signature_bytes),
  ])
  verifyDetached(crypto, bytes, signature, ring, Date.now())
  const index = parseIndexLeniently(bytes, { kind, repo: descriptor.repo.name }, DEFAULT_LIMITS)
  checkDescriptorVersion(descriptor, index)
  return index
}
