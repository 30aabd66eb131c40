/**
 * A repository's signed documents, and every decision about trusting them. Bytes and a time go in;
 * a value or a refusal comes out. Nothing here does I/O or reads a clock.
 *
 * The invariants:
 * - A key counts for one repository only, and only while active, or transitioning and unexpired.
 * - A revocation is permanent. No later descriptor brings the key back.
 * - A floor only rises, and one index version has one content.
 * - A clock known to be behind never makes a key or an index look younger than is known.
 *
 * @module
 */
export { isOfficial, parseAnchors } from "./anchors.ts"
export {
  CONVENTIONAL_INDEXES,
  conventionalKeyUrl,
  type Descriptor,
  type ListedKey,
  parseDescriptor,
} from "./descriptor.ts"
export { checkSignerListed, signDetached, verifyDetached } from "./detached.ts"
export { checkDescriptorVersion, numberDescriptor, tieToDescriptor } from "./descriptor_version.ts"
export { type Entries, entriesOf } from "./entries.ts"
export { TrustError } from "./errors.ts"
export {
  BUILD_EPOCH,
  clockDoubt,
  DAY,
  type Floor,
  NO_FLOOR,
  raiseFloor,
  staleness,
  trustedTime,
} from "./freshness.ts"
export {
  adoptKeys,
  EMPTY_RING,
  type KeyRing,
  readServedKey,
  usableKey,
  verifyEnvelope,
  withRetirements,
  withRevocations,
} from "./key_ring.ts"
export {
  checkAgainstIndex,
  checkFarm,
  type IndexEntry,
  type IndexKind,
  type PackageIndex,
  parseIndex,
  parseIndexLeniently,
  type IndexHeader,
  type LenientIndex,
  type SpoiledEntry,
} from "./package_index.ts"
