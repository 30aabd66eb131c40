/**
 * Text at the edges: files that people edit by hand, and words that reach a terminal.
 * `@peipkg/text/toml` reads TOML, and `@peipkg/text/schema` checks the values in it.
 *
 * @module
 */
export { closest, didYouMean } from "./closest.ts"
export { compareUtf8 } from "./compare_utf8.ts"
export { decodeEdited } from "./decode_edited.ts"
export { printable, quote } from "./printable.ts"
export { formatBytes, formatDuration, plural } from "./quantities.ts"
