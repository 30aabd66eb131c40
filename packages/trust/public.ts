/**
 * Verifies a repository's signed documents, with no I/O: the caller fetches, and this decides. It
 * runs on Node, Deno and Bun, and in a browser.
 *
 * @module
 */
export { type Descriptor, parseDescriptor } from "./descriptor.ts"
export { TrustError } from "./errors.ts"
export type { IndexEntry } from "./index_entry.ts"
export {
  type DescriptorOptions,
  type IndexOptions,
  type SignedDocument,
  type VerifiedDescriptor,
  type VerifiedIndex,
  verifyDescriptor,
  verifyIndex,
} from "./verify.ts"
