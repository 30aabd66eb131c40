import type { KeyRing } from "@peipkg/trust"

/** What one repository says about keys. */
export interface KeyHolder {
  readonly priority: number
  readonly ring: { keys: readonly { fingerprint: string }[] } & Pick<KeyRing, "revoked">
  /** Every key that it has had. */
  readonly formerKeys: readonly string[]
}

/**
 * The revocations that bind a package with no repository of its own. No repository can revoke a key
 * that a more trusted one still holds, nor one of its peers' that it never had itself.
 */
export function bindingRevocations(holders: readonly KeyHolder[]): string[] {
  const holds = ({ ring }: KeyHolder, key: string): boolean =>
    !ring.revoked.includes(key) && ring.keys.some(({ fingerprint }) => fingerprint === key)
  const outranks = (other: KeyHolder, revoker: KeyHolder, key: string): boolean =>
    other.priority < revoker.priority ||
    (other.priority === revoker.priority && !revoker.formerKeys.includes(key))
  return holders.flatMap((revoker) =>
    revoker.ring.revoked.filter(
      (key) => !holders.some((other) => holds(other, key) && outranks(other, revoker, key)),
    ),
  )
}
