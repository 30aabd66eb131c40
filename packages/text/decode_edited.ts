import { TextError } from "./errors.ts"

/** By the byte-order mark or, without one, by the NUL that UTF-16 puts beside an ASCII letter. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le"
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be"
  return "utf-8"
}

/**
 * Reads a hand-edited file as editors really save it: UTF-8 or UTF-16, with or without a byte-order
 * mark, with any line ending and with stray space at either end of a line. Signed documents never
 * come through here.
 */
export function decodeEdited(bytes: Uint8Array, file: string): string {
  const encoding = encodingOf(bytes)
  let text: string
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    const lossy = new TextDecoder(encoding).decode(bytes)
    const line = lossy.slice(0, lossy.indexOf("\ufffd")).split(/\r\n?|\n/).length
    throw new TextError("text-encoding", `${file}:${line}: not valid ${encoding.toUpperCase()}`)
  }
  // DOS tools end a file with Ctrl-Z.
  if (text.endsWith("\x1a")) text = text.slice(0, -1)
  return text
    .split(/\r*\n|\r/)
    .map((line) => line.trim())
    .join("\n")
}
