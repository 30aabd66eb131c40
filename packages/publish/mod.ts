/**
 * The producer's side: packing, and keeping a repository in a directory that any web server can
 * serve. Files are durable before an index names them, and the signed documents change last.
 *
 * @module
 */
export { type Added, addPackages, type Chunking } from "./add_packages.ts"
export { PublishError } from "./errors.ts"
export { addKey, initRepository, touchRepository, withdrawKey } from "./keys.ts"
export { parseDraft, readDraft } from "./pack/draft.ts"
export { pack } from "./pack/pack.ts"
export type { Published, Signing } from "./publication.ts"
export { resignPackages } from "./resign.ts"
export { type RepositoryReport, verifyRepository } from "./verify_repository.ts"
