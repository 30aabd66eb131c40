import { callback, later, options } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"

const { string, boolean } = is
const changing = () => import("@peipkg/plan")
const maintenance = () => import("../maintenance.ts")
const NONE = { options: options() }
const NAME = { name: string, ...NONE }
const APPLY = { overwriteUnowned: boolean }
const CHANGE = { ...APPLY, confirm: callback }

export const CHANGES = {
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
}
