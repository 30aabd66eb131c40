/**
 * The dependency resolver of PSD-009 §4.2, with no I/O. It runs wherever JavaScript does.
 *
 * @module
 */
export { ResolveError } from "./errors.ts"
export { resolve } from "./resolve.ts"
export type {
  Candidate,
  Installed,
  Offers,
  Operation,
  Request,
  Resolution,
  ResolveInput,
} from "./types.ts"
export { whyInstalled } from "./why_installed.ts"
