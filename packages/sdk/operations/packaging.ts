import { lazy } from "./lazy.ts"

const files = () => import("../package_files.ts")
const publishing = () => import("../publishing.ts")

export const PACKAGING = {
  /** Checks a package file without installing it. */
  inspect: lazy(async () => (await files()).inspect),
  /** Builds a package. The same input always gives the same bytes. */
  pack: lazy(async () => (await files()).pack),

  keys: {
    /** Writes a new private key that only its owner can read, and `FILE.pub`. It overwrites nothing. */
    generate: lazy(async () => (await files()).generateKey),
    /** The public half of a key file or key URI. */
    show: lazy(async () => (await files()).showKey),
  },

  publish: {
    /** Creates an empty repository in a directory. */
    init: lazy(async () => (await publishing()).init),
    /** Checks package files and publishes them in one new index version. */
    add: lazy(async () => (await publishing()).add),
    /** Checks every signature, package and chunk. Faults are in the result's `problems`. */
    verify: lazy(async () => (await publishing()).verify),
    /** Signs the same indexes at a new version, which keeps a quiet repository fresh. */
    touch: lazy(async () => (await publishing()).touch),
    /** Publishes, at its next revision, every current package that this key did not sign. */
    resign: lazy(async () => (await publishing()).resign),
    /** Carries on from a directory that has lost repo.json, or was restored from a backup. */
    recover: lazy(async () => (await publishing()).recover),
    keys: {
      /** Lists a key as active. */
      add: lazy(async () => (await publishing()).listKey),
      /** Has consumers accept a key until `until`, by default in 90 days, and no longer. */
      retire: lazy(async () => (await publishing()).retireKey),
      /** Has consumers refuse a key from their next refresh, for ever. */
      revoke: lazy(async () => (await publishing()).revokeKey),
    },
  },
}
