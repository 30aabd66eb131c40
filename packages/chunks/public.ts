/**
 * Splitting a file into chunks that stores serve by their hashes, and joining them again.
 *
 * @module
 */
export type { HashStore, HashStoreBackend, HashStoreContext } from "./backend.ts"
export { ChunkError } from "./errors.ts"
export { joinFile, splitFile } from "./files.ts"
export type { Chunk, ChunkRef } from "./scheme.ts"
