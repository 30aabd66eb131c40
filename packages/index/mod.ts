/**
 * The repository client (PSD-009 §6): adding, refreshing and configuring repositories, reading
 * their verified indexes, and obtaining their packages. It fetches and stores; `@peipkg/trust`
 * decides.
 *
 * @module
 */
export { addRepository, type NewRepository, type TrustOffer } from "./add_repository.ts"
export {
  archiveListing,
  cachedListing,
  type Catalogue,
  type Listing,
  openCatalogue,
  reachableRepositories,
} from "./catalogue.ts"
export { checkpoint } from "./checkpoint.ts"
export { removeRepository, setRepository } from "./configure.ts"
export { urlOf } from "./documents.ts"
export { obtainPackages, packageUrl, type Wanted } from "./download.ts"
export { RepositoryError } from "./errors.ts"
export { officialAnchors } from "./official_anchors.ts"
export { type AnchorSource, Offline, SecondAnchorSource } from "./ports.ts"
export { type Refreshed, refreshRepository } from "./refresh.ts"
export {
  loadRepositories,
  loadRepository,
  type Repository,
  warnOfWeaknesses,
} from "./repository.ts"
export { NO_TRUST, writeTrustState } from "./trust_state.ts"
