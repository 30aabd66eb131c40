import type { Descriptor } from "./descriptor.ts"
import { adoptKeys, type KeyRing, type TrustedKey } from "./key_ring.ts"

/** What a consumer remembers of a repository's keys. */
export interface KeyHistory {
  readonly ring: KeyRing
  /** The highest `descriptor_version` seen; 0 if there has been none. */
  readonly descriptorVersion: number
  /** The `valid_until` of each key that has been in transition, whether or not it is still listed. */
  readonly retirements: Readonly<Record<string, string>>
}

export interface Succession {
  readonly history: KeyHistory
  /** Revoked keys that it lists as usable, which marks a descriptor with no version as an old one. */
  readonly revived: readonly string[]
}

function retirementsOf({ keys }: KeyRing): Record<string, string> {
  const ending = keys.flatMap(({ fingerprint, valid_until }) =>
    valid_until === undefined ? [] : [[fingerprint, valid_until] as const],
  )
  return Object.fromEntries(ending)
}

/**
 * What is remembered once a verified descriptor is taken in. No descriptor brings back a revoked
 * key, and only a provably later one takes a key out of transition or extends its life.
 */
export function succeedKeys(
  before: KeyHistory,
  descriptor: Descriptor,
  publicKeys: ReadonlyMap<string, Uint8Array>,
): Succession {
  const version = descriptor.descriptor_version ?? 0
  const isLater = version > before.descriptorVersion
  const binding = isLater ? {} : { ...before.retirements, ...retirementsOf(before.ring) }
  const { keys: offered, revoked } = adoptKeys(before.ring, descriptor, publicKeys)
  const keys = offered.map((key): TrustedKey => {
    const valid_until = binding[key.fingerprint]
    if (valid_until === undefined || key.status === "revoked") return key
    const sooner = key.valid_until && Date.parse(key.valid_until) <= Date.parse(valid_until)
    return sooner ? key : { ...key, status: "transitioning", valid_until }
  })
  const ring = { keys, revoked }
  const revived = descriptor.repo.signing.keys.filter(
    ({ fingerprint, status }) =>
      version === 0 && status !== "revoked" && revoked.includes(fingerprint),
  )
  return {
    history: {
      ring,
      descriptorVersion: Math.max(version, before.descriptorVersion),
      retirements: { ...binding, ...retirementsOf(ring) },
    },
    revived: revived.map(({ fingerprint }) => fingerprint),
  }
}
