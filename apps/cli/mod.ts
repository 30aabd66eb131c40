/**
 * The `peipkg` command, and the parts that the other programs build theirs from. It parses and
 * renders; everything that it does goes through the SDK.
 *
 * @module
 */
export { mediumLines } from "./commands/media.ts"
export { hostScript } from "./commands/run.ts"
export { ANCHOR, AUTHORISE, YES } from "./flags.ts"
export { manPage } from "./man_page.ts"
export { PEIPKG } from "./peipkg.ts"
export { UsageError } from "./errors.ts"
export { type Command, type Flag, type Invocation, type Program } from "./program.ts"
export { askAbout, runProgram } from "./run_program.ts"
