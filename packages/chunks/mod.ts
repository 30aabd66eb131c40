/**
 * Chunked archives: a package split into encrypted chunks that hash stores serve by their SHA-256.
 * A store is a directory, any URL that serves one, or a plugin's, and need not be trusted.
 * Everything streams, so memory does not grow with a package or a chunk.
 *
 * The encryption hides nothing from anyone who knows the package's name.
 *
 * @module
 */
export { checkChunks } from "./check_chunks.ts"
export { downloadChunks } from "./download_chunks.ts"
export { uploadChunks } from "./upload_chunks.ts"
