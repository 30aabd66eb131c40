/** One thing in an image. Its path is relative to the root, and its owner is root. */
export type Entry = {
  readonly path: string
  /** Permission bits. */
  readonly mode: number
  /** Its security descriptor, if it has one. */
  readonly descriptor?: Uint8Array | undefined
} & (
  | { readonly type: "dir" }
  | { readonly type: "symlink"; readonly target: string }
  /** Each piece of the content is valid until the next is asked for. */
  | { readonly type: "file"; readonly size: number; readonly content: Iterable<Uint8Array> }
)

/** The zeros that bring `length` up to a multiple of `unit`. */
export const padding = (length: number, unit: number): Uint8Array =>
  new Uint8Array((unit - (length % unit)) % unit)
