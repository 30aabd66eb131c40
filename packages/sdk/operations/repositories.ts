import { lazy } from "./lazy.ts"

const repos = () => import("../repos.ts")

export const REPOSITORIES = {
  repos: {
    /** Establishes trust in a repository from its anchors, and fetches its index. */
    add: lazy(async () => (await repos()).add),
    /** The configured repositories, the most trusted first. */
    list: lazy(async () => (await repos()).list),
    /** Changes `enabled`, or one key of a repository's `.repo` file. */
    set: lazy(async () => (await repos()).set),
    /** Forgets a repository. Its installed packages stay, as orphans. */
    remove: lazy(async () => (await repos()).remove),
    /** Refreshes one repository, or all. Every one is tried; a failure has `refreshed` and `failures` in its details. */
    refresh: lazy(async () => (await repos()).refresh),
    /** Forgets a repository's freshness floors, and refreshes. It needs `recovery`. Revocations stay. */
    reset: lazy(async () => (await repos()).reset),
  },
  /** Refreshes a repository, and makes a directory a verified copy of it, fetching only what is new. */
  mirror: lazy(async () => (await repos()).mirror),
}
