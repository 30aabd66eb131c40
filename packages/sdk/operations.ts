import { attempt } from "@peipkg/errors/effect"
import { type Transaction, transactions } from "@peipkg/store"
import * as is from "@peipkg/text/table"
import * as Effect from "effect/Effect"
import {
  argument,
  callback,
  type Check,
  date,
  fields,
  later,
  optional,
  options,
  strings,
} from "./arguments.ts"
import { call, type CallOptions, type Operation } from "./call.ts"
import * as queries from "./queries.ts"
import { hosted } from "./script.ts"
import { reading } from "./state.ts"

/** Any function, whatever its parameters. */
type Implementation = (...args: never[]) => Operation<unknown>

/**
 * An operation whose code loads at first use, so that a short query does not pay for the installer.
 * `parameters` check its arguments, in order; the last is its options.
 */
function operation<F extends Implementation>(
  load: () => F | Promise<F>,
  parameters: Record<string, Check>,
): F {
  return ((...args: never[]) =>
    Effect.gen(function* () {
      yield* attempt(() =>
        Object.entries(parameters).forEach(([name, check], i) =>
          check(args[i], argument("the arguments", name)),
        ),
      )
      const run = yield* Effect.promise(async () => load())
      const last = Object.keys(parameters).length - 1
      const leading = Array.from({ length: last }, (_, i) => args[i] as never)
      return yield* hosted(args[last], (options) => run(...leading, options as never))
    })) as F
}

/** Gives a function of plain arguments the options that every operation accepts last. */
function plain<Args extends unknown[], A>(
  run: (...args: Args) => Operation<A>,
): (...args: [...Args, options?: CallOptions]) => Operation<A> {
  return (...args) =>
    call(
      (args[run.length] as CallOptions | undefined) ?? {},
      run(...(args.slice(0, run.length) as Args)),
    )
}

const changing = (): Promise<typeof import("./plan/change.ts")> => import("./plan/change.ts")
const maintenance = (): Promise<typeof import("./maintenance.ts")> => import("./maintenance.ts")
const repos = (): Promise<typeof import("./repos.ts")> => import("./repos.ts")
const files = (): Promise<typeof import("./package_files.ts")> => import("./package_files.ts")
const publishing = (): Promise<typeof import("./publishing.ts")> => import("./publishing.ts")
const media = (): Promise<typeof import("./media/operations.ts")> => import("./media/operations.ts")

const { string, boolean } = is
const NONE = { options: options() }
const NAME = { name: string, ...NONE }
const APPLY = { overwriteUnowned: boolean }
const CHANGE = { ...APPLY, confirm: callback }
const CHUNKING = { hashStores: strings, chunkSize: later, insecure: boolean }
const MEDIUM = {
  anchors: strings,
  imageAnchors: ((value, place) => value === false || string(value, place)) as Check,
}
const signed = (own: Record<string, Check> = {}, ...required: string[]): Check =>
  options({ key: string, ...own }, ["key", ...required])
const KEY_CHANGE = { directory: string, key: string, options: signed() }
const REPOSITORY = {
  name: string,
  url: string,
  anchors: strings,
  official: boolean,
  priority: later,
  policy: later,
  insecure: boolean,
  minIndexVersion: later,
}

function history(
  given: CallOptions & { readonly limit?: number | undefined } = {},
): Operation<Transaction[]> {
  return call(
    given,
    reading((db) => transactions(db, given.limit ?? 0)),
  )
}

/** Every operation, once. The Effect service and the Promise API are both made from this table. */
export const operations = {
  /** Works out what a request would do. It changes nothing, except to refresh a stale repository. */
  plan: operation(async () => plain((await changing()).plan), { request: later, ...NONE }),
  /** Carries a plan out as one transaction, if it still fits the system. */
  apply: operation(async () => (await changing()).apply, { plan: later, options: options(APPLY) }),
  /** Plans and applies in one step, under one lock. */
  change: operation(async () => (await changing()).change, {
    request: later,
    options: options(CHANGE),
  }),
  /** Keeps a package at its version. */
  hold: operation(async () => plain((await maintenance()).hold), NAME),
  unhold: operation(async () => plain((await maintenance()).unhold), NAME),

  /** The installed packages, by name. */
  list: operation(() => plain(() => queries.list), NONE),
  info: operation(() => plain(queries.info), NAME),
  /** What an installed package owns. Paths start at the root. */
  files: operation(() => plain(queries.files), NAME),
  owns: operation(() => plain(queries.owns), { path: string, ...NONE }),
  why: operation(() => plain(queries.why), NAME),
  /** Transactions, newest first: `limit` of them, or all. */
  history: operation(() => history, { options: options({ limit: is.integer(0) }) }),
  /** Looks in the names, descriptions and provided names of the cached indexes. */
  search: operation(async () => plain((await import("./search.ts")).search), {
    term: string,
    ...NONE,
  }),
  /** Hashes the files of the named packages, or of all. Differences are in the result. */
  verify: operation(async () => plain((await import("./verify.ts")).verify), {
    names: optional(strings),
    ...NONE,
  }),

  /** Ends an interrupted transaction and runs pending side effects. Recovery mode needs a `resolution`. */
  recover: operation(async () => (await maintenance()).recover, {
    options: options({ resolution: is.oneOf("rollback", "accept") }),
  }),
  /** The forensic report of PSD-009 §7.5.1.5. It changes nothing. */
  report: operation(async () => plain((await maintenance()).report), NONE),
  /** Empties the package cache. */
  clean: operation(async () => plain((await maintenance()).clean), NONE),

  repos: {
    /** Establishes trust in a repository from its anchors, and fetches its index. */
    add: operation(async () => (await repos()).add, {
      repository: fields(REPOSITORY, ["name", "url"]),
      options: options({ confirm: callback }),
    }),
    /** The configured repositories, the most trusted first. */
    list: operation(async () => plain((await repos()).list), NONE),
    /** Changes one key of a repository's `.repo` file. */
    set: operation(async () => plain((await repos()).set), {
      name: string,
      key: string,
      value: later,
      ...NONE,
    }),
    /** Forgets a repository. Its installed packages stay, as orphans. */
    remove: operation(async () => plain((await repos()).remove), NAME),
    /** Refreshes one repository, or all. Every one is tried; a failure has `refreshed` and `failures` in its details. */
    refresh: operation(async () => plain((await repos()).refresh), {
      name: optional(string),
      ...NONE,
    }),
  },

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

  media: {
    /** Writes or updates a medium with these packages and their dependencies, then proves it. */
    create: operation(async () => (await media()).create, {
      directory: string,
      names: strings,
      options: options({ script: string, partBytes: is.integer(1, 2 ** 32 - 1) }),
    }),
    /** Reads a medium's table of contents, and checks nothing. */
    describe: operation(async () => plain((await media()).describe), {
      directory: string,
      ...NONE,
    }),
    /** Checks a medium's content and installer, trusting this root's repositories and `anchors`. */
    verify: operation(async () => (await media()).verify, {
      directory: string,
      options: options({ anchors: strings, script: string }),
    }),
    /** Like `plan`, from the medium alone. */
    plan: operation(async () => (await media()).plan, {
      directory: string,
      request: later,
      options: options(MEDIUM),
    }),
    /** Like `change`, from the medium alone. */
    change: operation(async () => (await media()).change, {
      directory: string,
      request: later,
      options: options({ ...MEDIUM, ...CHANGE }),
    }),
    /** Adds or refreshes each of the medium's repositories that something vouches for, to use with `mediumPlugin`. */
    trust: operation(async () => (await media()).trust, {
      directory: string,
      options: options(MEDIUM),
    }),
  },
}
