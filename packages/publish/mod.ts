/**
 * The producer's side: packing, and keeping a repository in a directory that any web server can
 * serve. Files are durable before an index names them, and the signed documents change last.
 * Others may be able to write to that directory, so `trace.ts` decides what in it may be signed anew.
 *
 * @module
 */
export { type Added, addPackages } from "./add_packages.ts"
export { PublishError } from "./errors.ts"
export { initRepository } from "./init.ts"
export { addKey, withdrawKey } from "./keys.ts"
export { checkManifest, parseManifestFile } from "./pack/manifest.ts"
export { pack } from "./pack/pack.ts"
export { recoverRepository } from "./recover.ts"
export { resignPackages } from "./resign.ts"
export { type Published, touchRepository } from "./revision.ts"
export type { Signing } from "./signing.ts"
export { type RepositoryReport, verifyRepository } from "./verify_repository.ts"
export { sourceDate } from "./source_date.ts"
