/**
 * The two passes over a package's bytes. Nothing here loads Effect, so a worker thread starts
 * quickly; `contentsOf`, from `@peipkg/format`, completes the first pass.
 *
 * @module
 */
export { type Archive, ArchiveReader, type ReadOptions } from "./archive_reader.ts"
export { FileExtractor } from "./file_extractor.ts"
export { FileHash } from "./file_hash.ts"
export type { Engine } from "./engine.ts"
