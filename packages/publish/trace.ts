/**
 * Whether the publisher may endorse what it finds in the served directory. It does no I/O.
 *
 * - A descriptor counts only if its signer is the publisher's own key, an anchor, or a remembered
 *   key that is not revoked. With no anchor and no memory, the signers are named instead.
 * - The indexes count through the descriptor, one of whose keys signed them.
 * - A key that is expired, revoked or being revoked counts only for the very documents remembered.
 * - Nothing older than what is remembered of the same repository counts, however it is signed.
 *
 * @module
 */
import { isDeepStrictEqual } from "node:util"
import { groupFingerprint } from "@peipkg/crypto"
import { messageOf } from "@peipkg/errors"
import { quote } from "@peipkg/text"
import { checkDescriptorVersion, type Descriptor, type ListedKey } from "@peipkg/trust"
import { PublishError } from "./errors.ts"
import type { Memory } from "./memory.ts"
import type { Publication } from "./publication.ts"

export interface Trusted {
  /** The fingerprint of the key that is about to sign, if one is. */
  readonly own: string | undefined
  readonly anchors: readonly string[]
  readonly memory: Memory | undefined
  readonly now: number
  /** The key that is about to be revoked, if one is. */
  readonly revoking?: string | undefined
}

type Signed = Publication & { readonly descriptorSigner: string }

export const keysOf = (descriptor: Descriptor | undefined): readonly ListedKey[] =>
  descriptor?.repo.signing.keys ?? []

export const statusOf = (
  descriptor: Descriptor | undefined,
  fingerprint: string,
): ListedKey["status"] | undefined =>
  keysOf(descriptor).find((key) => key.fingerprint === fingerprint)?.status

const listOf = (fingerprints: readonly string[]): string =>
  [...new Set(fingerprints)].map(groupFingerprint).join(", and ")

/** One of another name, or with no key in common, merely lies at the same path. */
const isSameRepository = (found: Descriptor, remembered: Descriptor): boolean =>
  found.repo.name === remembered.repo.name &&
  keysOf(remembered).some(({ fingerprint }) => statusOf(found, fingerprint))

/** How a descriptor falls behind the one that is remembered, if it does. */
export function descriptorSetback(found: Descriptor, remembered: Descriptor): string | undefined {
  // Another publishing tool may drop the number, so its absence proves nothing.
  const [version, last = 0] = [found.descriptor_version, remembered.descriptor_version]
  if (version !== undefined && version < last)
    return `repo.json is version ${version}, and was version ${last}`
  const undone = keysOf(remembered).find(({ fingerprint, status }) => {
    const current = statusOf(found, fingerprint)
    if (status === "revoked") return current !== undefined && current !== "revoked"
    return status === "transitioning" && current === "active" && (version ?? 0) <= last
  })
  return undone && `repo.json accepts the key ${listOf([undone.fingerprint])}, which was withdrawn`
}

function setback({ descriptor, active, archive }: Publication, memory: Memory): string | undefined {
  const behind = [active, archive].find(({ index_version }) => index_version < memory.index_version)
  return (
    descriptorSetback(descriptor, memory.descriptor) ??
    (behind &&
      `the ${behind.kind} index is version ${behind.index_version}, and was version ${memory.index_version}`)
  )
}

/** Throws if a key that consumers no longer accept has signed anything since the last publication. */
export function checkWithdrawnSigners(publication: Publication, trusted: Trusted): void {
  const { descriptor, descriptorSigner, active, archive } = publication
  const { own, anchors, memory, now, revoking } = trusted
  if (memory === undefined) return
  const changed = [active, archive]
    .filter(({ hash }) => !memory.index_hashes.includes(hash))
    .map(({ signer }) => signer)
  if (descriptorSigner && !isDeepStrictEqual(descriptor, memory.descriptor))
    changed.push(descriptorSigner)
  const key = [...keysOf(descriptor), ...keysOf(memory.descriptor)]
    .filter(
      ({ fingerprint }) =>
        changed.includes(fingerprint) && ![own, ...anchors].includes(fingerprint),
    )
    .find(
      ({ fingerprint, status, valid_until = "" }) =>
        fingerprint === revoking || status === "revoked" || Date.parse(valid_until) < now,
    )
  if (key === undefined) return
  const { fingerprint } = key
  const withdrawn = key.status === "revoked" ? "was revoked" : "has expired"
  const message = `the key ${listOf([fingerprint])}, which ${fingerprint === revoking ? "is to be revoked" : withdrawn}, has signed changes since you last published`
  const hint =
    "Audit repo.json and the indexes. If they are sound, pass that key as --anchor; if not, restore them from a backup."
  throw new PublishError("repository-untraced", message, { hint, details: { fingerprint } })
}

/** Throws unless the descriptor's signer is traced. Returns what to tell the publisher, if anything. */
export function traceSigner(
  publication: Signed,
  { own, anchors, memory }: Trusted,
): string | undefined {
  const { descriptor, descriptorSigner: signer, active, archive } = publication
  const named = (fingerprint: string): boolean =>
    fingerprint === own || anchors.includes(fingerprint)
  const remembered = statusOf(memory?.descriptor, signer)
  if (remembered === "revoked" || !(named(signer) || remembered !== undefined)) {
    if (memory === undefined && anchors.length === 0) {
      const signers = [signer, active.signer, archive.signer].filter((each) => each !== own)
      return `nothing is remembered of this repository, so this endorses what is signed by ${listOf(signers)}; pass --anchor to have that checked`
    }
    const why =
      remembered === "revoked"
        ? "was revoked"
        : "is not yours, an --anchor, or one that was listed when you last published"
    const message = `repo.json is signed by the key ${listOf([signer])}, which ${why}`
    throw new PublishError("repository-untraced", message, { details: { fingerprint: signer } })
  }
  if (memory === undefined || named(signer)) return undefined
  const gained = keysOf(descriptor)
    .filter(({ status }) => status !== "revoked")
    .map(({ fingerprint }) => fingerprint)
    .filter((each) => !named(each) && statusOf(memory.descriptor, each) === undefined)
  if (gained.length === 0) return undefined
  return `this endorses the key ${listOf(gained)}, which ${listOf([signer])} has listed since you last published`
}

/** Like {@link traceSigner}, and also throws if older documents have been put back. */
export function trace(publication: Signed, trusted: Trusted): string | undefined {
  const { descriptor, active, archive } = publication
  const { memory } = trusted
  const notice = traceSigner(publication, trusted)
  const isSame = memory !== undefined && isSameRepository(descriptor, memory.descriptor)
  const cause = isSame ? setback(publication, memory) : undefined
  if (cause !== undefined)
    throw new PublishError(
      "repository-rolled-back",
      `the repository is not as you last published it: ${cause}`,
    )
  checkWithdrawnSigners(publication, trusted)
  try {
    for (const index of [active, archive]) checkDescriptorVersion(descriptor, index)
  } catch (cause) {
    throw new PublishError("repository-rolled-back", messageOf(cause), { cause })
  }
  if (memory === undefined || isSame) return notice
  const [found, last] = [descriptor, memory.descriptor].map(({ repo }) => quote(repo.name))
  const another = `this ${found} is another repository than the ${last} that you last published to this path`
  return notice === undefined ? another : `${another}; ${notice}`
}
