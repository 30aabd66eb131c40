import { warn } from "@peipkg/audit"
import { fingerprintOf, groupFingerprint, type Signer } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import type { Transport } from "@peipkg/transport"
import type { Descriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Scope } from "effect/Scope"
import type { Times } from "./dating.ts"
import { PublishError } from "./errors.ts"
import { type Memory, recall } from "./memory.ts"
import { type Publication, readPublication } from "./publication.ts"
import { openServed, type ServedDirectory } from "./served_directory.ts"
import { statusOf, trace, type Trusted } from "./trace.ts"

export type Publishing<A, R = never> = Effect.Effect<A, PeipkgError, Transport | R>

/** Who signs, when, and whose signatures they trust besides their own. */
export interface Signing extends Times {
  readonly signer: Signer
  readonly anchors: readonly string[]
}

/** A locked repository, and what it held when it was opened. */
export interface Opened<Before = Publication> {
  readonly served: ServedDirectory
  readonly before: Before
  readonly memory: Memory | undefined
}

export const ownFingerprint = ({ signer }: Signing): string =>
  fingerprintOf(nodeCrypto, signer.publicKey)

export const trustedBy = (signing: Signing, memory: Memory | undefined): Trusted => ({
  own: ownFingerprint(signing),
  anchors: signing.anchors,
  now: signing.now,
  memory,
})

export function requireActive(descriptor: Descriptor, signing: Signing): void {
  const fingerprint = ownFingerprint(signing)
  const status = statusOf(descriptor, fingerprint) ?? "not listed"
  if (status === "active") return
  throw new PublishError(
    "key-not-active",
    `the key ${groupFingerprint(fingerprint)} is ${status} in this repository`,
  )
}

/** The way in for every change to an existing repository: it yields only what may be endorsed. */
export const openForSigning: (
  directory: string,
  signing: Signing,
  revoking?: string,
) => Publishing<Opened, Scope> = Effect.fn("openForSigning")(
  function* (directory, signing, revoking) {
    const served = yield* openServed(directory, "change")
    const before = yield* attempt(() => readPublication(served, 0))
    const memory = yield* recall(served.path, before.descriptor.repo.name)
    const notice = yield* attempt(() => trace(before, { ...trustedBy(signing, memory), revoking }))
    if (notice !== undefined) yield* warn("endorsing", notice)
    return { served, before, memory }
  },
)
