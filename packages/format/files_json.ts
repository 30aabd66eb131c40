import { isSha256Hex } from "@peipkg/crypto"
import { compareUtf8, quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { encodeJson, parseJson } from "./json.ts"
import { checkLimit, type Limits, maxJsonValues } from "./limits.ts"

export interface FileRecord {
  readonly path: string
  readonly size: number
  readonly hash: string
}

const isString = (value: unknown): value is string => typeof value === "string"
const isWhole = (value: unknown): value is number =>
  Number.isSafeInteger(value) && Number(value) >= 0

function field<A>(object: unknown, key: string, is: (value: unknown) => value is A): A {
  const isObject = typeof object === "object" && object !== null && !Array.isArray(object)
  const value = isObject ? (object as Record<string, unknown>)[key] : null
  if (is(value)) return value
  const extras = { details: { field: key } }
  throw value === undefined
    ? new FormatError("field-missing", `files.json: ${key} is missing`, extras)
    : new FormatError("field-type", `files.json: ${key} has the wrong type`, extras)
}

const wrong = (key: string, cause: string): FormatError =>
  new FormatError("field-value", `files.json: ${key} ${cause}`, { details: { field: key } })

/** Reads `.peipkg/files.json` (PSD-009 §3.5.1). It runs on worker threads, which load no Schema. */
export function parseFilesJson(bytes: Uint8Array, limits: Limits): FileRecord[] {
  const document = parseJson(bytes, "files.json", maxJsonValues(limits))
  const version = field(document, "schema_version", isWhole)
  if (version !== 1)
    throw new FormatError("schema-version", `files.json has schema version ${version}, not 1`)
  if (field(document, "algorithm", isString) !== "sha256") throw wrong("algorithm", "is not sha256")
  const entries: unknown[] = field(document, "entries", Array.isArray)
  checkLimit(limits, "entries", entries.length, "files.json")
  let previous: string | undefined
  for (const entry of entries) {
    const path = field(entry, "path", isString)
    field(entry, "size", isWhole)
    if (!isSha256Hex(field(entry, "hash", isString)))
      throw wrong("hash", `of ${quote(path)} is not a lowercase SHA-256`)
    if (previous !== undefined && compareUtf8(previous, path) >= 0)
      throw new FormatError("files-mismatch", `files.json repeats or misplaces ${quote(path)}`)
    previous = path
  }
  return entries as FileRecord[]
}

export function encodeFilesJson(records: readonly FileRecord[]): Uint8Array {
  const entries = records.map(({ path, size, hash }) => ({ path, size, hash }))
  return encodeJson({ schema_version: 1, algorithm: "sha256", entries })
}
