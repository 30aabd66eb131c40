import { groupFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import type { Root } from "@peipkg/store/service"
import { quote } from "@peipkg/text"
import type { Transport } from "@peipkg/transport"
import {
  adoptKeys,
  checkSignerListed,
  conventionalKeyUrl,
  type Descriptor,
  type KeyRing,
  type ListedKey,
  parseDescriptor,
  readServedKey,
  TrustError,
} from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { DESCRIPTOR, type Fetched, fetchFile, fetchSigned, verifyServed } from "./documents.ts"
import { isAbsolute, type Origin } from "./origins.ts"

export interface AcceptedDescriptor extends Fetched {
  readonly descriptor: Descriptor
  /** The keys that it was checked against. */
  readonly ring: KeyRing
  /** `undefined` if it is unsigned, under the optional policy. */
  readonly signer: string | undefined
}

const OTHER_SIGNER =
  "An anchor must be the key that signs repo.json. If the publisher confirms this one, add the repository with it."

type Fetching<A> = Effect.Effect<A, PeipkgError, Root | Transport>

function fetchKey(origin: Origin, fingerprint: string, url: string): Fetching<Uint8Array> {
  return fetchFile(origin, url, { limit: origin.repository.limits.key_bytes }).pipe(
    Effect.flatMap((bytes) => attempt(() => readServedKey(nodeCrypto, bytes, fingerprint))),
  )
}

/** An unverified descriptor chooses no URL unless the conventional one has failed. */
function fetchAnchoredKey(origin: Origin, { fingerprint, url }: ListedKey): Fetching<Uint8Array> {
  const conventional = conventionalKeyUrl(fingerprint)
  return Effect.catch(fetchKey(origin, fingerprint, conventional), (error) =>
    url === conventional ? Effect.fail(error) : fetchKey(origin, fingerprint, url),
  )
}

/** A copy of the repository keeps a key whose URL is absolute at the conventional path. */
function fetchListedKey(origin: Origin, fingerprint: string, url: string): Fetching<Uint8Array> {
  return Effect.catch(fetchKey(origin, fingerprint, url), (error) =>
    isAbsolute(url)
      ? Effect.mapError(fetchKey(origin, fingerprint, conventionalKeyUrl(fingerprint)), () => error)
      : Effect.fail(error),
  )
}

/** The first trust in a repository: its anchored keys, and no others (PSD-009 §6.5.2). */
function anchoredRing(origin: Origin, descriptor: Descriptor): Fetching<KeyRing> {
  return Effect.gen(function* () {
    const { file, state } = origin.repository
    const listed = descriptor.repo.signing.keys
    // With no anchor the keys have only their own word, and content counts as unsigned.
    const anchors = file.trust_anchors
    const anchored = listed.filter(
      ({ fingerprint }) => anchors.length === 0 || anchors.includes(fingerprint),
    )
    if (anchored.length === 0) {
      const lines = [
        "none of its keys matches an anchor",
        ...anchors.map((anchor) => `  anchor  ${groupFingerprint(anchor)}`),
        ...listed
          .slice(0, 8)
          .map(({ fingerprint }) => `  offered ${groupFingerprint(fingerprint)}`),
      ]
      return yield* Effect.fail(new TrustError("anchor-mismatch", lines.join("\n")))
    }
    const publicKeys = new Map<string, Uint8Array>()
    for (const key of anchored) {
      if (key.status !== "revoked")
        publicKeys.set(key.fingerprint, yield* fetchAnchoredKey(origin, key))
    }
    return adoptKeys(state.ring, descriptor, publicKeys)
  })
}

/** One key may sign several repositories, and none of them may stand in for another. */
function checkSameRepository(known: string | undefined, { repo }: Descriptor): void {
  if (known === undefined || known === repo.name) return
  const message = `it describes the repository ${quote(repo.name)}, not ${quote(known)}`
  const hint = "Check the URL. If the repository was renamed, trust it anew with `peipkg repo add`."
  throw new TrustError("index-mismatch", message, { hint })
}

/** Fetches `repo.json`, and verifies it against the trusted keys or, at first, the anchors. */
export const fetchDescriptor = Effect.fn("fetchDescriptor")(function* (
  origin: Origin,
  now: number,
): Effect.fn.Return<AcceptedDescriptor, PeipkgError, Root | Transport> {
  const { repository } = origin
  const { file, state, established, limits } = repository
  if (!established && file.trust_anchors.length === 0 && file.signature_policy === "required")
    return yield* Effect.fail(new TrustError("anchor-missing", "it has no trust anchor"))
  const fetched = yield* fetchSigned(origin, "repo", DESCRIPTOR)
  const { bytes, signature } = fetched.document
  const continuing = established && file.trust_anchors.length > 0
  const descriptor = yield* attempt(() => parseDescriptor(bytes, limits))
  const ring = continuing ? state.ring : yield* anchoredRing(origin, descriptor)
  const signer = yield* attempt(() =>
    verifyServed(repository, "repo.json", { content: bytes, signature }, ring, now),
  ).pipe(
    Effect.mapError((error) =>
      error.code === "signature-unknown-key" ? error.with({ hint: OTHER_SIGNER }) : error,
    ),
  )
  yield* attempt(() => {
    if (signer !== undefined) checkSignerListed(descriptor, signer, now)
    if (continuing) checkSameRepository(state.declaredName, descriptor)
  }).pipe(about("repo.json"))
  return { ...fetched, descriptor, signer, ring: { ...ring, revoked: state.ring.revoked } }
})

/** The public keys that a verified descriptor lists, by fingerprint. Those not yet held are fetched. */
export const fetchListedKeys = Effect.fn("fetchListedKeys")(function* (
  origin: Origin,
  { descriptor, ring, signer }: AcceptedDescriptor,
) {
  const publicKeys = new Map(
    ring.keys.map(({ fingerprint, publicKey }) => [fingerprint, publicKey]),
  )
  // An unsigned descriptor can add no key.
  for (const { fingerprint, url, status } of signer ? descriptor.repo.signing.keys : []) {
    const revoked = status === "revoked" || ring.revoked.includes(fingerprint)
    if (!revoked && !publicKeys.has(fingerprint))
      publicKeys.set(fingerprint, yield* fetchListedKey(origin, fingerprint, url))
  }
  return publicKeys
})
