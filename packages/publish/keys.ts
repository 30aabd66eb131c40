import { encodePublicKey, fingerprintOf, groupFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { formatTimestamp } from "@peipkg/format"
import { compareUtf8 } from "@peipkg/text"
import { conventionalKeyUrl, type Descriptor, type ListedKey } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { PublishError } from "./errors.ts"
import { documentPath } from "./publication.ts"
import { encodeDescriptor, type Published, publishRevision, type Revision } from "./revision.ts"
import type { ServedDirectory } from "./served_directory.ts"
import {
  openForSigning,
  ownFingerprint,
  type Publishing,
  requireActive,
  type Signing,
} from "./signing.ts"
import { keysOf, statusOf } from "./trace.ts"

export const activeKey = (fingerprint: string): ListedKey => ({
  fingerprint,
  url: conventionalKeyUrl(fingerprint),
  status: "active",
})

export function writeKey(served: ServedDirectory, publicKey: Uint8Array, url?: string): void {
  const path = documentPath(url ?? conventionalKeyUrl(fingerprintOf(nodeCrypto, publicKey)))
  served.write(path, Buffer.from(encodePublicKey(publicKey)))
}

export function withKey(descriptor: Descriptor, key: ListedKey): Descriptor {
  const others = keysOf(descriptor).filter(({ fingerprint }) => fingerprint !== key.fingerprint)
  const keys = [...others, key].sort((a, b) => compareUtf8(a.fingerprint, b.fingerprint))
  return { ...descriptor, repo: { ...descriptor.repo, signing: { algorithm: "ed25519", keys } } }
}

const refusal = (fingerprint: string, cause: string): PublishError =>
  new PublishError("key-change-refused", `the key ${groupFingerprint(fingerprint)} ${cause}`)

/** Lists a new active key, with the signature of one that is active already (PSD-009 §5.2.6). */
export const addKey: (
  directory: string,
  publicKey: Uint8Array,
  signing: Signing,
) => Publishing<Published> = Effect.fn("addKey")(function* (directory, publicKey, signing) {
  const opened = yield* openForSigning(directory, signing)
  const { before, served, memory } = opened
  const fingerprint = fingerprintOf(nodeCrypto, publicKey)
  const descriptor = withKey(before.descriptor, activeKey(fingerprint))
  yield* attempt(() => {
    requireActive(before.descriptor, signing)
    if ([before, memory].some((each) => statusOf(each?.descriptor, fingerprint) === "revoked"))
      throw refusal(fingerprint, "is revoked, and that is permanent")
    encodeDescriptor(descriptor)
    writeKey(served, publicKey)
  })
  return yield* publishRevision(opened, { descriptor, added: [] }, signing)
}, Effect.scoped)

function withdrawal(
  before: Descriptor,
  fingerprint: string,
  until: number | undefined,
  signing: Signing,
): Revision {
  const key = keysOf(before).find((each) => each.fingerprint === fingerprint)
  if (key === undefined) throw refusal(fingerprint, "is not listed")
  if (key.status === "revoked") throw refusal(fingerprint, "is revoked already")
  if (until !== undefined && until < signing.now)
    throw refusal(fingerprint, "cannot be retired in the past; revoke it instead")
  const descriptor = withKey(
    before,
    until === undefined
      ? { fingerprint, url: key.url, status: "revoked" }
      : { fingerprint, url: key.url, status: "transitioning", valid_until: formatTimestamp(until) },
  )
  if (!keysOf(descriptor).some(({ status }) => status === "active"))
    throw refusal(fingerprint, "is the only active one; add another first")
  if (ownFingerprint(signing) !== fingerprint) {
    requireActive(descriptor, signing)
    return { descriptor, added: [] }
  }
  if (until !== undefined) return { descriptor }
  throw refusal(fingerprint, "cannot sign its own revocation; use another, such as the offline key")
}

/**
 * Retires a key at `until`, or without a time revokes it. The indexes are signed anew, unless the
 * retiring key itself signs: it may still sign the descriptor, but nothing new.
 */
export const withdrawKey: (
  directory: string,
  fingerprint: string,
  until: number | undefined,
  signing: Signing,
) => Publishing<Published> = Effect.fn("withdrawKey")(function* (
  directory,
  fingerprint,
  until,
  signing,
) {
  const opened = yield* openForSigning(
    directory,
    signing,
    until === undefined ? fingerprint : undefined,
  )
  const revision = yield* attempt(() =>
    withdrawal(opened.before.descriptor, fingerprint, until, signing),
  )
  return yield* publishRevision(opened, revision, signing)
}, Effect.scoped)
