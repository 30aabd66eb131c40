/**
 * The one shape that every failure takes: a stable `code`, a `message` that gives the cause, and a
 * `hint` that gives the next step. Each package declares its own codes with {@link defineError}.
 *
 * Synchronous code throws these errors. `@peipkg/errors/effect` moves them into Effect's error
 * channel.
 *
 * @module
 */
/** @public The declaration of each error class names it. */
export type { ErrorClass } from "./error.ts"
export { defineError, type ErrorJson, PeipkgError, reviveError } from "./error.ts"
export type { ErrorCode, ErrorTag } from "./codes.ts"
export { redact } from "./redact.ts"
export { errnoOf, messageOf, SystemError, toPeipkgError } from "./system_error.ts"
