import { sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { SignatureError } from "@peipkg/format"
import type { Served } from "@peipkg/store"
import { fetchBytes, resolveUrl, type Transport } from "@peipkg/transport"
import {
  type Floor,
  type IndexKind,
  type KeyRing,
  type PackageIndex,
  parseIndex,
  type Entries,
  entriesOf,
  raiseFloor,
  verifyDetached,
} from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Repository } from "./repository.ts"
import type { TrustState } from "./trust_state.ts"

/** One attempt to reach a repository. `fresh` asks caches on the way to revalidate. */
export interface Origin {
  readonly repository: Repository
  readonly base: string
  readonly fresh: boolean
}

/** A reference in the descriptor, as a URL. */
export function urlOf(base: string, reference: string): string {
  return resolveUrl(reference, { base, document: `${base}/repo.json` })
}

export function fetchFile(
  { repository, base, fresh }: Origin,
  reference: string,
  options: { limit: number; json?: boolean },
): Effect.Effect<Uint8Array, PeipkgError, Transport> {
  const allowInsecure = repository.file.allow_insecure_transport
  return Effect.flatMap(
    attempt(() => urlOf(base, reference)),
    (url) => fetchBytes(url, { ...options, allowInsecure, fresh }),
  )
}

/** A document with its signature, which may be absent; any other failure to get it is an error. */
export function fetchServed(
  origin: Origin,
  { url, signature_url }: { url: string; signature_url: string },
  limit: number,
): Effect.Effect<Served, PeipkgError, Transport> {
  return Effect.gen(function* () {
    const bytes = yield* fetchFile(origin, url, { limit, json: true })
    const signature = yield* fetchFile(origin, signature_url, {
      limit: origin.repository.limits.signature_bytes,
      json: true,
    }).pipe(
      Effect.catch((error) =>
        error.code === "url-not-found" ? Effect.succeed(undefined) : Effect.fail(error),
      ),
    )
    return { bytes, signature }
  })
}

/** Returns the signer, or `undefined` for an unsigned document that the policy lets in. */
export function verifyServed(
  { file }: Repository,
  what: string,
  { bytes, signature }: Served,
  ring: KeyRing,
  now: number,
): string | undefined {
  try {
    if (signature !== undefined) return verifyDetached(nodeCrypto, bytes, signature, ring, now)
    if (file.signature_policy === "optional") return undefined
    throw new SignatureError(
      "signature-missing",
      "it is unsigned, and the policy requires a signature",
    )
  } catch (error) {
    throw toPeipkgError(error).about(what)
  }
}

export interface AcceptedIndex {
  readonly index: PackageIndex
  readonly entries: Entries
  readonly floor: Floor
  /** Whether a key that an anchor vouches for signed it. */
  readonly authentic: boolean
}

/** Signature first, so that nothing unverified is parsed; then the schema; then the floor. */
export function acceptIndex(
  repository: Repository,
  state: TrustState,
  kind: IndexKind,
  served: Served,
  now: number,
): AcceptedIndex {
  const { file, limits } = repository
  const signer = verifyServed(repository, `the ${kind} index`, served, state.ring, now)
  const digest = sha256Hex(nodeCrypto, served.bytes)
  const index = parseIndex(served.bytes, { kind, repo: state.declaredName }, limits)
  const floor =
    kind === "active"
      ? raiseFloor(state.floor, index, digest, file.min_index_version)
      : raiseFloor(state.archiveFloor, index, digest, 0)
  return {
    index,
    entries: entriesOf({ ...index, spoiled: [] }),
    floor,
    authentic: signer !== undefined && file.trust_anchors.length > 0,
  }
}
