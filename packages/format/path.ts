import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { PATH_LIMITS } from "./tables.ts"

/** An entry, as far as rules about places care. */
export interface Placed {
  readonly path: string
  readonly type: string
}

const encoder = new TextEncoder()

export function utf8Length(text: string): number {
  return /[^ -~]/.test(text) ? encoder.encode(text).length : text.length
}

/** The directory above a root-relative path; the root is the empty path. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")))
}

export function baseOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1)
}

export function isBeneath(path: string, directory: string): boolean {
  return path.startsWith(directory) && path[directory.length] === "/"
}

/** What breaks the rules that paths and link targets share, if anything does. */
export function spellingFault(text: string): string | undefined {
  if (text === "") return "is empty"
  if (text.startsWith("/")) return "is absolute"
  if (text.includes("\\")) return "contains a backslash"
  if (/[^ -~]/.test(text)) {
    if (/[^ -~\u0080-\uffff]/.test(text)) return "contains a control character"
    if (!text.isWellFormed()) return "is not valid UTF-8"
    if (text.normalize("NFC") !== text) return "is not in Unicode normal form C"
  }
  const bytes = utf8Length(text)
  if (bytes <= PATH_LIMITS.componentBytes) return undefined
  if (bytes > PATH_LIMITS.bytes) return `is longer than ${PATH_LIMITS.bytes} bytes`
  const components = text.split("/")
  if (components.length > PATH_LIMITS.depth) return `is deeper than ${PATH_LIMITS.depth} levels`
  if (components.some((component) => utf8Length(component) > PATH_LIMITS.componentBytes)) {
    return `has a component longer than ${PATH_LIMITS.componentBytes} bytes`
  }
  return undefined
}

/** The fault in the path of an archive entry, given without a trailing slash (PSD-009 §3.2.7). */
export function pathFault(path: string): FormatError | undefined {
  const cause =
    spellingFault(path) ??
    (/(?:^|\/)\.{0,2}(?:\/|$)/.test(path) ? "has an empty, . or .. component" : undefined) ??
    (path === ".peipkg" ? "is reserved" : undefined)
  return cause === undefined
    ? undefined
    : new FormatError("path-invalid", `the path ${quote(path)} ${cause}`)
}

export function checkPath(path: string): string {
  const fault = pathFault(path)
  if (fault !== undefined) throw fault
  return path
}
