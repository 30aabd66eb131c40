import { nodeCrypto } from "@peipkg/crypto/node"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { SignatureError } from "@peipkg/format"
import { type CachedDocument, type DocumentKind, readCachedDocument } from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import { fetchBytes, fetchDocument, type Transport, type Validators } from "@peipkg/transport"
import { type Digested, type KeyRing, verifyDetached } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { type Origin, urlOf } from "./origins.ts"
import type { Repository } from "./repository.ts"

export const DESCRIPTOR = { url: "/repo.json", signature_url: "/repo.json.sig" }

/** A small file, which caches on the way must revalidate. */
export function fetchFile(
  { repository, base }: Origin,
  reference: string,
  options: { limit: number; json?: boolean },
): Effect.Effect<Uint8Array, PeipkgError, Transport> {
  const allowInsecure = repository.file.allow_insecure_transport
  return Effect.flatMap(
    attempt(() => urlOf(base, reference)),
    (url) => fetchBytes(url, { ...options, allowInsecure, fresh: true }),
  )
}

/** A signed document as it is now, and the cached one that it would replace. */
export interface Fetched {
  readonly document: CachedDocument
  readonly held: CachedDocument | undefined
}

function validatorsOf(held: CachedDocument | undefined): Validators | undefined {
  try {
    return held?.signature && { ...JSON.parse(Buffer.from(held.validators ?? []).toString()) }
  } catch {
    return undefined
  }
}

const same = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean =>
  a !== undefined && b !== undefined && Buffer.compare(a, b) === 0

/**
 * Fetches a document and its signature, which may be absent. Servers make validators from a time in
 * whole seconds, so "not modified" is believed only if the signature has not changed either.
 */
export const fetchSigned = Effect.fn("fetchSigned")(function* (
  origin: Origin,
  kind: DocumentKind,
  pointer: { url: string; signature_url: string },
): Effect.fn.Return<Fetched, PeipkgError, Root | Transport> {
  const { name, limits, file } = origin.repository
  const limit = kind === "repo" ? limits.descriptor_bytes : limits.index_bytes
  const held = yield* withStore((store) => readCachedDocument(store, name, kind, limit)).pipe(
    Effect.orElseSucceed(() => undefined),
  )
  const url = yield* attempt(() => urlOf(origin.base, pointer.url))
  const answer = yield* fetchDocument(url, {
    limit,
    json: true,
    allowInsecure: file.allow_insecure_transport,
    validators: origin.conditional ? validatorsOf(held) : undefined,
  })
  const options = { limit: limits.signature_bytes, json: true }
  const signature = yield* Effect.catch(
    fetchFile(origin, pointer.signature_url, options),
    (error) => (error.code === "url-not-found" ? Effect.succeed(undefined) : Effect.fail(error)),
  )
  const unchanged =
    same(signature, held?.signature) &&
    (answer.bytes === undefined || same(answer.bytes, held?.bytes))
  const validators =
    Object.keys(answer.validators).length > 0
      ? Buffer.from(JSON.stringify(answer.validators))
      : undefined
  if (held !== undefined && unchanged) return { held, document: { ...held, validators } }
  if (answer.bytes === undefined)
    return yield* fetchSigned({ ...origin, conditional: false }, kind, pointer)
  return { held, document: { bytes: answer.bytes, signature, validators } }
})

/** Returns the signer, or `undefined` for an unsigned document that the policy lets in. */
export function verifyServed(
  { file }: Repository,
  what: string,
  { content, signature }: { content: Uint8Array | Digested; signature: Uint8Array | undefined },
  ring: KeyRing,
  now: number,
): string | undefined {
  try {
    if (signature !== undefined) return verifyDetached(nodeCrypto, content, signature, ring, now)
    if (file.signature_policy === "optional") return undefined
    throw new SignatureError(
      "signature-missing",
      "it is unsigned, and the policy requires a signature",
    )
  } catch (error) {
    throw toPeipkgError(error).about(what)
  }
}
