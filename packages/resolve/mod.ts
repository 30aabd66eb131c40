/**
 * The dependency resolver (PSD-009 §4.2). A request, the installed packages and the candidates go
 * in; a plan or an explanation comes out. It does no I/O, and the order of its input never matters.
 *
 * ```ts
 * const request = { install: [{ name: "plumd" }] }
 * const { operations } = resolve({ architecture: "x86_64", installed, available, request })
 * ```
 *
 * A plan decides one choice for each name that it touches. `request_goals.ts` and `rules.ts`
 * say which goals the choices must meet, `ranking.ts` which choices are preferred, and `search.ts`
 * finds them.
 *
 * @module
 */
export { ResolveError } from "./errors.ts"
export { offersOf } from "./offers.ts"
export { resolve } from "./resolve.ts"
export type {
  Candidate,
  Displacement,
  Installed,
  Offers,
  Package,
  Request,
  Resolution,
  ResolveInput,
  Spoilage,
  Substitution,
} from "./types.ts"
export { unneededIn } from "./unneeded.ts"
export { whyInstalled } from "./why_installed.ts"
