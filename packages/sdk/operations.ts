import { CHANGES } from "./operations/changes.ts"
import { COMPOSE } from "./operations/compose.ts"
import { lazy } from "./operations/lazy.ts"
import { MAINTENANCE } from "./operations/maintenance.ts"
import { MEDIA } from "./operations/media.ts"
import { PACKAGING } from "./operations/packaging.ts"
import { QUERIES } from "./operations/queries.ts"
import { REPOSITORIES } from "./operations/repositories.ts"

/** Every operation, once. The Effect service and the Promise API are both made from this table. */
export const operations = {
  ...CHANGES,
  ...QUERIES,
  ...MAINTENANCE,
  ...REPOSITORIES,
  ...PACKAGING,
  publish: {
    ...PACKAGING.publish,
    /** Writes the catalogue page into a repository. It needs no key, and later publishing keeps it current. */
    site: lazy(async () => (await import("./site.ts")).site),
  },
  ...MEDIA,
  ...COMPOSE,
}
