/**
 * The repository client (PSD-009 §6): adding, refreshing and configuring repositories, reading
 * their verified indexes, and obtaining their packages. It fetches and stores; `@peipkg/trust`
 * decides.
 *
 * @module
 */
export { addRepository, NewRepository, type TrustOffer } from "./add_repository.ts"
export { archiveListing } from "./archive.ts"
export { openCatalogue, reachableRepositories } from "./catalogue.ts"
export { checkpoint } from "./checkpoint.ts"
export { removeRepository, setRepository } from "./configure.ts"
export { obtainPackages } from "./download.ts"
export { RepositoryError } from "./errors.ts"
export { cachedListing, type Listing } from "./listing.ts"
export { type Mirrored, mirrorRepository } from "./mirror/mirror.ts"
export { officialAnchors } from "./official_anchors.ts"
export { urlOf } from "./origins.ts"
export { packageUrl, type Wanted } from "./package_urls.ts"
export { Offline, SecondAnchorSource } from "./ports.ts"
/** @public `peipkg/effect` exports it. */
export type { AnchorSource } from "./ports.ts"
export { refreshRepository, resetRepository } from "./refresh.ts"
export {
  loadRepositories,
  loadRepository,
  type Repository,
  warnOfWeaknesses,
} from "./repository.ts"
export type { Refreshed } from "./synchronise.ts"
export { NO_TRUST, withoutFreshness, writeTrustState } from "./trust_state.ts"
