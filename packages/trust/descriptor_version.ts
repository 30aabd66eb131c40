/**
 * PSD-009 gives a descriptor no version, so an old one can be served beside a new index to hide a
 * revocation. Two extension fields close that: the descriptor's `descriptor_version`, and each
 * index's `min_descriptor_version`. Other tools ignore both, and a repository may have neither.
 *
 * @module
 */
import type { Descriptor } from "./descriptor.ts"
import { REPLAY, TrustError } from "./errors.ts"
import type { IndexHeader } from "./package_index.ts"

/** A descriptor about to be signed, numbered above the documents that it follows. */
export function numberDescriptor(
  descriptor: Descriptor,
  earlier: readonly (Descriptor | IndexHeader)[],
): Descriptor {
  const versions = [descriptor, ...earlier].map(
    (each) => ("kind" in each ? each.min_descriptor_version : each.descriptor_version) ?? 0,
  )
  return { ...descriptor, descriptor_version: Math.max(...versions) + 1 }
}

/** The field that ties an index about to be signed to the descriptor that is served with it. */
export function tieToDescriptor({
  descriptor_version,
}: Descriptor): Pick<IndexHeader, "min_descriptor_version"> {
  return descriptor_version === undefined ? {} : { min_descriptor_version: descriptor_version }
}

/**
 * Throws if the descriptor is older than the one that the index was published with, or than version
 * `seen`. One with no version passes the second test: another tool may have taken over publishing.
 */
export function checkDescriptorVersion(
  { descriptor_version: found }: Descriptor,
  { kind, min_descriptor_version: needed = 0 }: IndexHeader,
  seen: number = 0,
): void {
  const own = `repo.json ${found === undefined ? "has no version" : `is version ${found}`}`
  if ((found ?? 0) < needed) {
    const message = `${own}, but the ${kind} index was published with version ${needed}`
    throw new TrustError("descriptor-rollback", message, { hint: REPLAY })
  }
  if (found !== undefined && found < seen)
    throw new TrustError("descriptor-rollback", `${own}, but version ${seen} was already seen`)
}
