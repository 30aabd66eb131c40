import { isSha256Hex } from "@peipkg/crypto"
import { compareUtf8, quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { Fields } from "./fields.ts"
import { encodeJson, parseJson } from "./json.ts"
import { checkLimit, type Limits, maxJsonValues } from "./limits.ts"

export interface FileRecord {
  readonly path: string
  readonly size: number
  readonly hash: string
}

/** Reads `.peipkg/files.json` (PSD-009 §3.5.1). */
export function parseFilesJson(bytes: Uint8Array, limits: Limits): FileRecord[] {
  const fields = new Fields(parseJson(bytes, "files.json", maxJsonValues(limits)), "files.json")
  fields.checkSchemaVersion()
  if (fields.string("algorithm") !== "sha256") throw fields.invalid("algorithm", "is not sha256")
  checkLimit(limits, "entries", fields.array("entries").length, "files.json")
  let previous: string | undefined
  return fields.objects("entries").map((entry) => {
    const [path, size, hash] = [entry.string("path"), entry.integer("size"), entry.string("hash")]
    if (!isSha256Hex(hash)) throw entry.invalid("hash", "is not a lowercase SHA-256")
    if (previous !== undefined && compareUtf8(previous, path) >= 0) {
      throw new FormatError("files-mismatch", `files.json repeats or misplaces ${quote(path)}`)
    }
    previous = path
    return { path, size, hash }
  })
}

export function encodeFilesJson(records: readonly FileRecord[]): Uint8Array {
  const entries = records.map(({ path, size, hash }) => ({ path, size, hash }))
  return encodeJson({ schema_version: 1, algorithm: "sha256", entries })
}
