/**
 * The package format of PSD-009 §2 to §5.1: one package, read or written as a stream.
 *
 * This module imports nothing from Node. It takes an {@link Engine}, from `@peipkg/format/node` or
 * `@peipkg/format/portable`.
 *
 * @module
 */
export { type Constraint, parseConstraint, satisfies } from "./constraint.ts"
export { type Envelope, parseEnvelope, signEnvelope } from "./envelope.ts"
export { FormatError, SignatureError } from "./errors.ts"
export { FileExtractor } from "./file_extractor.ts"
export { checkArchitecture, checkName, fileNameOf, type Identity, labelOf } from "./identity.ts"
export { encodeJson, findRepeatedKey, parseJson } from "./json.ts"
export { checkDropIns } from "./drop_ins.ts"
export { throwFaults } from "./faults.ts"
export { checkLayout } from "./layout.ts"
export { oddCharacter } from "./odd_character.ts"
export { sideEffectFaults, sideEffectsFor } from "./side_effects.ts"
export { ZstdDecoder } from "./zstd/decoder.ts"
export { checkLimit, DEFAULT_LIMITS, type Limits } from "./limits.ts"
export { type Manifest } from "./manifest.ts"
export { overridesOf } from "./overrides.ts"
export type { Metadata } from "./metadata.ts"
export { checkPackageHash, maxCompressedSize, measure, type Measured } from "./package_hash.ts"
export { type PackageContents, contentsOf, readPackage } from "./package_reader.ts"
export { writePackage } from "./package_writer.ts"
export { arrange, type PackManifest, type SourceEntry } from "./source.ts"
export { baseOf, checkPath, isBeneath, parentOf, utf8Length } from "./path.ts"
export type { FileEntry, PayloadEntry } from "./payload.ts"
export type { Relation, Relations } from "./relations.ts"
export { SIDE_EFFECTS, type SideEffect } from "./tables.ts"
export { formatTimestamp, isTimestamp } from "./timestamp.ts"
export {
  checkVersion,
  compareVersions,
  parseVersion,
  parseVersionOperand,
  sortByVersion,
  type Version,
} from "./version.ts"
export { manifestWarnings } from "./warnings.ts"
