/**
 * Where the installer's files lie. All but the launcher are in one directory under `installer/`,
 * which is named by the hash of its listing, so an update never writes over the one in use.
 *
 * @module
 */
export const LAUNCHER = "peipkg-usb"
export const LISTING = "SHA256SUMS"
export const LIBRARIES = "lib"
export const LOADER = `${LIBRARIES}/ld.so`
export const SCRIPT = "script.js"
/** A script's own files. They are read in place, even when the rest runs from a copy. */
export const INCLUDED = "files"

export const directoryOf = (installer: string): string => `installer/${installer}`

/** SHA-256 hashes, by path. */
export type Hashes = ReadonlyMap<string, string>

/** As `sha256sum` writes and reads it. */
export const formatListing = (hashes: Hashes): Uint8Array =>
  Buffer.from([...hashes].map(([path, hash]) => `${hash}  ${path}\n`).join(""))

export function parseListing(bytes: Uint8Array): Hashes {
  const lines = Buffer.from(bytes).toString().split("\n").filter(Boolean)
  return new Map(lines.map((line) => [line.slice(66), line.slice(0, 64)]))
}
