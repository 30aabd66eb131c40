/**
 * The Schemas that signed documents share, and the way to read a document by one.
 *
 * @module
 */
export {
  accepted,
  decodeDocument,
  orElse,
  readDocument,
  SchemaVersion,
  Sha256,
  Timestamp,
  WholeNumber,
} from "./document.ts"
export { Manifest } from "./manifest.ts"
export { Metadata } from "./metadata.ts"
export { checkRelationLimits } from "./relations.ts"
