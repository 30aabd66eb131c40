import { groupFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import type { Served } from "@peipkg/store"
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
  withRevocations,
} from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { fetchFile, fetchServed, type Origin, verifyServed } from "./documents.ts"

export interface AcceptedDescriptor {
  readonly served: Served
  readonly descriptor: Descriptor
  /** The keys that vouched for it, less those that it revokes. */
  readonly ring: KeyRing
  /** `undefined` if it is unsigned, under the optional policy. */
  readonly signer: string | undefined
}

const OTHER_SIGNER =
  "An anchor must be the key that signs repo.json. If the publisher confirms this one, add the repository with it."

type Fetching<A> = Effect.Effect<A, PeipkgError, Transport>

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

/** The first trust in a repository: its anchored keys, and no others (PSD-009 §6.5.2). */
function anchoredRing(origin: Origin, descriptor: Descriptor): Fetching<KeyRing> {
  return Effect.gen(function* () {
    const { file, state } = origin.repository
    const listed = descriptor.repo.signing.keys
    // With no anchor the keys can only vouch for themselves, and content counts as unsigned.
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

/** Fetches `repo.json`, and verifies it against the trusted keys or, at first, the anchors. */
export function fetchDescriptor(origin: Origin, now: number): Fetching<AcceptedDescriptor> {
  return Effect.gen(function* () {
    const { repository } = origin
    const { file, state, established, limits } = repository
    if (!established && file.trust_anchors.length === 0 && file.signature_policy === "required") {
      return yield* Effect.fail(new TrustError("anchor-missing", "it has no trust anchor"))
    }
    const served = yield* fetchServed(
      origin,
      { url: "/repo.json", signature_url: "/repo.json.sig" },
      limits.descriptor_bytes,
    )
    const descriptor = yield* attempt(() => parseDescriptor(served.bytes))
    const continuing = established && file.trust_anchors.length > 0
    const ring = continuing ? state.ring : yield* anchoredRing(origin, descriptor)
    const signer = yield* attempt(() =>
      verifyServed(repository, "repo.json", served, ring, now),
    ).pipe(
      Effect.mapError((error) =>
        error.code === "signature-unknown-key" ? error.with({ hint: OTHER_SIGNER }) : error,
      ),
    )
    // An unsigned descriptor can neither add a key nor revoke one.
    if (signer === undefined)
      return { served, descriptor, signer, ring: { ...ring, revoked: state.ring.revoked } }
    yield* about("repo.json")(attempt(() => checkSignerListed(descriptor, signer, now)))
    return { served, descriptor, signer, ring: withRevocations(ring, descriptor) }
  })
}

/** The keys that a verified descriptor lists, fetching those not yet held. */
export function fetchListedKeys(
  origin: Origin,
  { descriptor, ring, signer }: AcceptedDescriptor,
): Fetching<KeyRing> {
  return Effect.gen(function* () {
    if (signer === undefined) return ring
    const publicKeys = new Map(
      ring.keys.map(({ fingerprint, publicKey }) => [fingerprint, publicKey]),
    )
    for (const { fingerprint, url } of descriptor.repo.signing.keys) {
      if (publicKeys.has(fingerprint) || ring.revoked.includes(fingerprint)) continue
      publicKeys.set(fingerprint, yield* fetchKey(origin, fingerprint, url))
    }
    return adoptKeys(ring, descriptor, publicKeys)
  })
}
