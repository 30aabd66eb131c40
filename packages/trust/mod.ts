/**
 * A repository's signed documents, and every decision about trusting them. Bytes and a time go in;
 * a value or a refusal comes out. Nothing here does I/O, and only `public.ts` falls back on a clock.
 *
 * The invariants:
 * - A key counts for one repository only, and only while active, or transitioning and unexpired.
 * - A revocation is permanent. No later descriptor brings the key back.
 * - A key's status and expiry only tighten, unless a descriptor with a higher version says otherwise.
 * - A descriptor older than its index, or than one already seen, is refused.
 * - A bad index entry spoils its own name, and nothing else.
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
export { checkDescriptorVersion, numberDescriptor, tieToDescriptor } from "./descriptor_version.ts"
export { checkSignerListed, type Digested, signDetached, verifyDetached } from "./detached.ts"
export { type Entries, entriesOf } from "./entries.ts"
export { TrustError } from "./errors.ts"
export {
  BUILD_EPOCH,
  checkArchiveCurrent,
  clockDoubt,
  DAY,
  type Floor,
  isAhead,
  NO_FLOOR,
  raiseFloor,
  staleness,
  trustedTime,
} from "./freshness.ts"
export { checkAgainstIndex, checkFarm, type IndexEntry } from "./index_entry.ts"
export { IndexTable, tabulate } from "./index_table.ts"
export {
  adoptKeys,
  EMPTY_RING,
  isUsable,
  type KeyRing,
  readServedKey,
  usableKey,
  verifyEnvelope,
  withRevocations,
} from "./key_ring.ts"
export { type KeyHistory, succeedKeys } from "./key_succession.ts"
export {
  checkExpected,
  type IndexHeader,
  type IndexKind,
  type LenientIndex,
  parseIndex,
  parseIndexHeader,
  parseIndexLeniently,
} from "./package_index.ts"
