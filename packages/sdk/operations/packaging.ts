import { type Check, date, fields, later, options, strings } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"

const { string, boolean } = is
const files = () => import("../package_files.ts")
const publishing = () => import("../publishing.ts")
const NONE = { options: options() }
const CHUNKING = { hashStores: strings, chunkSize: later, insecure: boolean }
const signed = (own: Record<string, Check> = {}, ...required: string[]): Check =>
  options({ key: string, ...own }, ["key", ...required])
const KEY_CHANGE = { directory: string, key: string, options: signed() }

export const PACKAGING = {
  /** Checks a package file without installing it. */
  inspect: operation(async () => (await files()).inspect, {
    file: string,
    options: options({ keys: strings }),
  }),
  /** Builds a package. The same input always gives the same bytes. */
  pack: operation(async () => plain((await files()).pack), {
    request: fields(
      { source: string, manifest: later, output: string, key: string, level: is.integer(1, 19) },
      ["source", "manifest", "output"],
    ),
    ...NONE,
  }),

  keys: {
    /** Writes a new private key that only its owner can read, and `FILE.pub`. It overwrites nothing. */
    generate: operation(async () => plain((await files()).generateKey), { file: string, ...NONE }),
    /** The public half of a key file or key URI. */
    show: operation(async () => plain((await files()).showKey), { key: string, ...NONE }),
  },

  publish: {
    /** Creates an empty repository in a directory. */
    init: operation(async () => (await publishing()).init, {
      directory: string,
      options: signed({ name: string, description: string, otherKeys: strings }, "name"),
    }),
    /** Checks package files and publishes them in one new index version. */
    add: operation(async () => (await publishing()).add, {
      directory: string,
      files: strings,
      options: signed(CHUNKING),
    }),
    /** Checks every signature, package and chunk. Faults are in the result's `problems`. */
    verify: operation(async () => (await publishing()).verify, {
      directory: string,
      options: options({ insecure: boolean }),
    }),
    /** Signs the same indexes at a new version, which keeps a quiet repository fresh. */
    touch: operation(async () => (await publishing()).touch, {
      directory: string,
      options: signed(),
    }),
    /** Publishes, at its next revision, every current package that this key did not sign. */
    resign: operation(async () => (await publishing()).resign, {
      directory: string,
      options: signed(CHUNKING),
    }),
    keys: {
      /** Lists a key as active. */
      add: operation(async () => (await publishing()).listKey, KEY_CHANGE),
      /** Has consumers accept a key until `until`, by default in 90 days, and no longer. */
      retire: operation(async () => (await publishing()).retireKey, {
        ...KEY_CHANGE,
        options: signed({ until: date }),
      }),
      /** Has consumers refuse a key from their next refresh, for ever. */
      revoke: operation(async () => (await publishing()).revokeKey, KEY_CHANGE),
    },
  },
}
