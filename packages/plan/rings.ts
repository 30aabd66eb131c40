import { fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { SignatureError } from "@peipkg/format"
import type { Repository } from "@peipkg/index"
import { Signers } from "@peipkg/signers/service"
import { type KeyRing, usableKey } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { bindingRevocations } from "./admission/revocations.ts"
import type { Operation } from "./call.ts"
import type { Signed } from "./source.ts"

/** A ring of keys that the operator gave by file. */
export function ringOfFiles(keys: readonly string[]): Operation<KeyRing> {
  return Effect.gen(function* () {
    const { publicKey } = yield* Signers
    const publicKeys = yield* Effect.forEach(keys, (key) => publicKey(key, "public"))
    const trusted = publicKeys.map((key) => ({
      fingerprint: fingerprintOf(nodeCrypto, key),
      publicKey: key,
      status: "active" as const,
    }))
    return { keys: trusted, revoked: [] }
  })
}

/** The keys that a file is judged by: those given, and every repository's. */
export function mergeRings(given: KeyRing, repositories: readonly Repository[]): KeyRing {
  const ranked = repositories.toSorted((a, b) => a.file.priority - b.file.priority)
  return {
    keys: [...given.keys, ...ranked.flatMap(({ state }) => state.ring.keys)],
    revoked: bindingRevocations(
      ranked.map(({ file, state }) => ({ ...state.ring, priority: file.priority })),
    ),
  }
}

/** Throws unless the package claims a signature by one of the ring's keys. */
export function requireSigner(ring: KeyRing, { envelope }: Signed): void {
  if (envelope === undefined) throw new SignatureError("signature-missing", "it is unsigned")
  usableKey(ring, envelope.fingerprint, 0)
}
