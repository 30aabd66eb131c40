import { FormatError, type SourceEntry } from "@peipkg/format"
import { quote } from "@peipkg/text"

/** What a directory or a tarball holds. */
export interface Listing {
  readonly entries: SourceEntry[]
  /** Where the entries lie on the host, if they are a directory's. */
  readonly directory?: string
  /** What no package can hold. */
  readonly faults: FormatError[]
  /** The files that are setuid or setgid, which they will not be once installed. */
  readonly privileged: string[]
}

export const isPrivileged = (mode: number): boolean => (mode & 0o6000) !== 0

export const unpackable = (path: string, kind: string): FormatError =>
  new FormatError("tar-entry-type", `${quote(path)} is ${kind}`)

/** `undefined` if the bytes are not UTF-8, which decoding would hide. */
export function utf8(bytes: Buffer): string | undefined {
  const text = bytes.toString()
  return !text.includes("\ufffd") || Buffer.from(text).equals(bytes) ? text : undefined
}

export const notUtf8 = (path: string): FormatError =>
  new FormatError("path-invalid", `the name or link target of ${quote(path)} is not valid UTF-8`)
