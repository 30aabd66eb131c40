import { type ForensicReport, forensicReport, type Resolution } from "@peipkg/install"
import { type InstalledPackage, type Item, type Transaction, transactions } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "./call.ts"
import { clean, recover, type Recovery, setHeld } from "./maintenance.ts"
import { media } from "./media/operations.ts"
import {
  inspect,
  type InspectOptions,
  keys,
  pack,
  type PackageInfo,
  type PackRequest,
} from "./package_files.ts"
import {
  apply,
  type ApplyOptions,
  change,
  type ChangeOptions,
  type Outcome,
} from "./plan/change.ts"
import { draftPlan } from "./plan/draft_plan.ts"
import type { Plan } from "./plan/plan.ts"
import type { Request } from "./plan/request.ts"
import { publish } from "./publishing.ts"
import * as queries from "./queries.ts"
import { repos } from "./repos.ts"
import { reading } from "./state.ts"

/** Every operation, once. The Effect service and the Promise API are both made from this table. */
export const operations = {
  repos,

  /** Works out what a request would do. It changes nothing, except to refresh a stale repository. */
  plan: (request: Request, options: CallOptions = {}): Operation<Plan> =>
    call(
      options,
      Effect.map(draftPlan(request), ({ plan }) => plan),
    ),
  /** Carries a plan out as one transaction, if it still fits the system. */
  apply: (plan: Plan, options: ApplyOptions = {}): Operation<Outcome> => apply(plan, options),
  /** Plans and applies in one step, under one lock. */
  change: (request: Request, options: ChangeOptions = {}): Operation<Outcome> =>
    change(request, options),
  /** Keeps a package at its version. */
  hold: (name: string, options: CallOptions = {}): Operation<{ name: string; held: boolean }> =>
    call(options, setHeld(name, true)),
  unhold: (name: string, options: CallOptions = {}): Operation<{ name: string; held: boolean }> =>
    call(options, setHeld(name, false)),

  /** The installed packages, by name. */
  list: (options: CallOptions = {}): Operation<InstalledPackage[]> => call(options, queries.list),
  info: (name: string, options: CallOptions = {}): Operation<InstalledPackage> =>
    call(options, queries.info(name)),
  /** What an installed package owns. Paths start at the root. */
  files: (name: string, options: CallOptions = {}): Operation<Item[]> =>
    call(options, queries.files(name)),
  owns: (path: string, options: CallOptions = {}): Operation<queries.Ownership> =>
    call(options, queries.owns(path)),
  why: (name: string, options: CallOptions = {}): Operation<queries.Why> =>
    call(options, queries.why(name)),
  /** Looks in the names, descriptions and provided names of the cached indexes. */
  search: (term: string, options: CallOptions = {}): Operation<queries.Found[]> =>
    call(options, queries.search(term)),
  /** Transactions, newest first: `limit` of them, or all. */
  history: (
    options: CallOptions & { readonly limit?: number | undefined } = {},
  ): Operation<Transaction[]> =>
    call(
      options,
      reading((db) => transactions(db, options.limit ?? 0)),
    ),
  /** Hashes the files of the named packages, or of all. Differences are in the result. */
  verify: (
    names: readonly string[] = [],
    options: CallOptions = {},
  ): Operation<queries.Verification> => call(options, queries.verify(names)),

  /** Ends an interrupted transaction and runs pending side effects. Recovery mode needs a `resolution`. */
  recover: (
    options: CallOptions & { readonly resolution?: Resolution | undefined } = {},
  ): Operation<Recovery> => call(options, recover(options.resolution)),
  /** The forensic report of PSD-009 §7.5.1.5. It changes nothing. */
  report: (options: CallOptions = {}): Operation<ForensicReport> => call(options, forensicReport),
  /** Empties the package cache. */
  clean: (options: CallOptions = {}): Operation<{ files: number; bytes: number }> =>
    call(options, clean),

  /** Checks a package file without installing it. */
  inspect: (file: string, options: InspectOptions = {}): Operation<PackageInfo> =>
    call(options, inspect(file, options)),
  /** Builds a package. The same input always gives the same bytes. */
  pack: (request: PackRequest, options: CallOptions = {}): Operation<PackageInfo> =>
    call(options, pack(request)),
  keys,
  publish,
  media,
}
