import { encodePublicKey, fingerprintOf, groupFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { formatTimestamp } from "@peipkg/format"
import { compareUtf8 } from "@peipkg/text"
import {
  CONVENTIONAL_INDEXES,
  conventionalKeyUrl,
  type Descriptor,
  type ListedKey,
} from "@peipkg/trust"
import { PublishError } from "./errors.ts"
import {
  packagesOf,
  type Published,
  publishRevision,
  readPublication,
  requireActive,
  type Signing,
  statusOf,
} from "./publication.ts"
import { Site } from "./site.ts"

function writeKey(site: Site, publicKey: Uint8Array): ListedKey {
  const fingerprint = fingerprintOf(nodeCrypto, publicKey)
  const url = conventionalKeyUrl(fingerprint)
  site.write(url.slice(1), Buffer.from(encodePublicKey(publicKey)))
  return { fingerprint, url, status: "active" }
}

function withKey(descriptor: Descriptor, key: ListedKey): Descriptor {
  const others = descriptor.repo.signing.keys.filter(
    ({ fingerprint }) => fingerprint !== key.fingerprint,
  )
  const keys = [...others, key].sort((a, b) => compareUtf8(a.fingerprint, b.fingerprint))
  return { ...descriptor, repo: { ...descriptor.repo, signing: { algorithm: "ed25519", keys } } }
}

const refusal = (fingerprint: string, cause: string): PublishError =>
  new PublishError("key-change-refused", `the key ${groupFingerprint(fingerprint)} ${cause}`)

/** Creates an empty repository. `otherKeys` are active from the start, as an offline key should be. */
export async function initRepository(
  directory: string,
  {
    name,
    description,
    otherKeys,
  }: { name: string; description: string; otherKeys: readonly Uint8Array[] },
  signing: Signing,
): Promise<Published> {
  using site = new Site(directory, true)
  if (site.has("repo.json"))
    throw new PublishError("repository-exists", `${site.path} is a repository already`)
  const empty: Descriptor = {
    schema_version: 1,
    repo: { name, description, signing: { algorithm: "ed25519", keys: [] } },
    indexes: CONVENTIONAL_INDEXES,
  }
  const descriptor = [signing.signer.publicKey, ...otherKeys]
    .map((key) => writeKey(site, key))
    .reduce(withKey, empty)
  return await publishRevision(
    site,
    undefined,
    { descriptor, packages: { active: [], archive: [] } },
    signing,
  )
}

/** Lists a new active key, vouched for by one that is active already (PSD-009 §5.2.6). */
export async function addKey(
  directory: string,
  publicKey: Uint8Array,
  signing: Signing,
): Promise<Published> {
  using site = new Site(directory)
  const before = readPublication(site, 0)
  requireActive(before.descriptor, signing.signer)
  const fingerprint = fingerprintOf(nodeCrypto, publicKey)
  if (statusOf(before.descriptor, fingerprint) === "revoked")
    throw refusal(fingerprint, "is revoked, and that is permanent")
  const descriptor = withKey(before.descriptor, writeKey(site, publicKey))
  return await publishRevision(site, before, { descriptor, packages: packagesOf(before) }, signing)
}

/**
 * Retires a key at `until`, or without a time revokes it. The indexes are signed anew, unless the
 * retiring key itself signs: it may still vouch for the descriptor, but for nothing new.
 */
export async function withdrawKey(
  directory: string,
  fingerprint: string,
  until: number | undefined,
  signing: Signing,
): Promise<Published> {
  using site = new Site(directory)
  const before = readPublication(site, 0)
  const key = before.descriptor.repo.signing.keys.find((each) => each.fingerprint === fingerprint)
  if (key === undefined) throw refusal(fingerprint, "is not listed")
  if (key.status === "revoked") throw refusal(fingerprint, "is revoked already")
  if (until !== undefined && until < signing.now)
    throw refusal(fingerprint, "cannot be retired in the past; revoke it instead")
  const changed: ListedKey =
    until === undefined
      ? { fingerprint, url: key.url, status: "revoked" }
      : { fingerprint, url: key.url, status: "transitioning", valid_until: formatTimestamp(until) }
  const descriptor = withKey(before.descriptor, changed)
  if (!descriptor.repo.signing.keys.some(({ status }) => status === "active")) {
    throw refusal(fingerprint, "is the only active one; add another first")
  }
  const byItself = fingerprintOf(nodeCrypto, signing.signer.publicKey) === fingerprint
  if (!byItself) requireActive(descriptor, signing.signer)
  else if (until === undefined)
    throw refusal(
      fingerprint,
      "cannot sign its own revocation; use another, such as the offline key",
    )

  return await publishRevision(
    site,
    before,
    { descriptor, packages: byItself ? undefined : packagesOf(before) },
    signing,
  )
}

/** Signs the same indexes at a new version, which keeps a quiet repository fresh. */
export async function touchRepository(directory: string, signing: Signing): Promise<Published> {
  using site = new Site(directory)
  const before = readPublication(site, 0)
  requireActive(before.descriptor, signing.signer)
  return await publishRevision(
    site,
    before,
    { descriptor: before.descriptor, packages: packagesOf(before) },
    signing,
  )
}
