import { lazy } from "./lazy.ts"

const compose = () => import("@peipkg/compose")

export const COMPOSE = {
  /** Makes this root what a system file declares, in one transaction. */
  sync: lazy(async () => (await compose()).sync),
  /** Images of a system file. Neither operation reads or changes this root. */
  compose: {
    /** Resolves the file, and pins the result in its lock. */
    lock: lazy(async () => (await compose()).lock),
    /** Builds the locked packages into a directory, an archive or an OCI layout. */
    build: lazy(async () => (await compose()).build),
  },
  /** The installed packages, as an SPDX 2.3 document. */
  sbom: lazy(async () => (await import("@peipkg/compose/sbom")).sbom),
}
