/**
 * Reads a repository and downloads its packages, with every check that `peipkg` makes on them
 * before it opens one, and without a system to install into.
 *
 * @module
 */
export { RepositoryError } from "./errors.ts"
export { openRepository, type RepositoryClient, type RepositoryOptions } from "./open_repository.ts"
