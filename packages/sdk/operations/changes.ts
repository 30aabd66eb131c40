import { lazy } from "./lazy.ts"

const changing = () => import("@peipkg/plan/operations")
const holding = () => import("@peipkg/plan/hold")

export const CHANGES = {
  /** Works out what a request would do. It changes nothing, except to refresh a stale repository. */
  plan: lazy(async () => (await changing()).plan),
  /** Carries a plan out as one transaction, if it still fits the system. */
  apply: lazy(async () => (await changing()).apply),
  /** Plans and applies in one step, under one lock. */
  change: lazy(async () => (await changing()).change),
  /** Keeps a package at its version. */
  hold: lazy(async () => (await holding()).hold),
  unhold: lazy(async () => (await holding()).unhold),
}
