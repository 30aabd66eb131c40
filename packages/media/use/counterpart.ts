import type { Repository } from "@peipkg/index"
import type { Contents, RepositoryCopy } from "../contents.ts"

/** Every fingerprint that a configured repository is, or has been, trusted by. */
export function knownKeys({ file, state }: Repository): string[] {
  return [
    ...file.trust_anchors,
    ...state.ring.keys.map(({ fingerprint }) => fingerprint),
    ...state.ring.revoked,
  ]
}

/** The target's own entry for a repository on the medium: by name, or else by what it calls itself and its keys. */
export function counterpartOf(
  copy: RepositoryCopy,
  { repositories }: Contents,
  configured: readonly Repository[],
): Repository | undefined {
  const unmatched = configured.filter(
    ({ name }) => !repositories.some((other) => other.name === name),
  )
  const isNamesake = ({ state: { declaredName } }: Repository): boolean =>
    !declaredName || !copy.declared_name || declaredName === copy.declared_name
  return (
    configured.find(({ name }) => name === copy.name) ??
    unmatched
      .filter(isNamesake)
      .find((each) => knownKeys(each).some((key) => copy.keys.includes(key)))
  )
}
