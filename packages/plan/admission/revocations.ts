/** What one repository says about keys. */
export interface KeyHolder {
  readonly priority: number
  readonly keys: readonly { readonly fingerprint: string }[]
  readonly revoked: readonly string[]
}

/**
 * The revocations that bind a package with no repository of its own. One counts unless a more trusted
 * repository still holds the key, so that none can revoke the keys of its betters.
 */
export function bindingRevocations(holders: readonly KeyHolder[]): string[] {
  const holds = ({ keys, revoked }: KeyHolder, key: string): boolean =>
    !revoked.includes(key) && keys.some(({ fingerprint }) => fingerprint === key)
  return holders.flatMap(({ priority, revoked }) =>
    revoked.filter(
      (key) => !holders.some((other) => other.priority < priority && holds(other, key)),
    ),
  )
}
