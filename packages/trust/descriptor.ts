import { isSha256Hex } from "@peipkg/crypto"
import { Fields, parseJson, readTimestamp } from "@peipkg/format"

export type KeyStatus = "active" | "transitioning" | "revoked"

export interface ListedKey {
  readonly fingerprint: string
  readonly url: string
  readonly status: KeyStatus
  /** Present exactly when the key is transitioning. */
  readonly valid_until?: string
}

interface IndexPointer {
  readonly url: string
  readonly signature_url: string
}

/** `repo.json` (PSD-009 §6.1), its keys in schema order. */
export interface Descriptor {
  readonly schema_version: 1
  readonly repo: {
    readonly name: string
    readonly description: string
    readonly signing: { readonly algorithm: "ed25519"; readonly keys: readonly ListedKey[] }
  }
  readonly indexes: { readonly active: IndexPointer; readonly archive: IndexPointer }
  /** Where chunks are kept. Other consumers ignore it. */
  readonly hash_stores?: readonly string[]
  readonly descriptor_version?: number
}

/** The paths that PSD-009 §6.4.2 suggests. */
export const CONVENTIONAL_INDEXES: Descriptor["indexes"] = {
  active: { url: "/index/active.json", signature_url: "/index/active.json.sig" },
  archive: { url: "/index/archive.json", signature_url: "/index/archive.json.sig" },
}

export const conventionalKeyUrl = (fingerprint: string): string => `/keys/${fingerprint}.pub`

function nonEmpty(fields: Fields, key: string): string {
  const text = fields.string(key)
  if (text === "") throw fields.invalid(key, "must not be empty")
  return text
}

function readKey(fields: Fields): ListedKey {
  const [fingerprint, status] = [fields.string("fingerprint"), fields.string("status")]
  if (!isSha256Hex(fingerprint)) throw fields.invalid("fingerprint", "is not a lowercase SHA-256")
  const key = { fingerprint, url: nonEmpty(fields, "url") }
  if (status === "active" || status === "revoked") return { ...key, status }
  if (status !== "transitioning") throw fields.invalid("status", "is not a key status")
  return { ...key, status, valid_until: readTimestamp(fields, "valid_until") }
}

function readPointer(fields: Fields): IndexPointer {
  return { url: nonEmpty(fields, "url"), signature_url: nonEmpty(fields, "signature_url") }
}

export function parseDescriptor(bytes: Uint8Array): Descriptor {
  const fields = new Fields(parseJson(bytes, "repo.json"), "repo.json")
  fields.checkSchemaVersion()
  const [repo, indexes] = [fields.object("repo"), fields.object("indexes")]
  const signing = repo.object("signing")
  if (signing.string("algorithm") !== "ed25519")
    throw signing.invalid("algorithm", "is not ed25519")
  const keys = signing.objects("keys").map(readKey)
  if (keys.some((key, i) => i > 0 && keys[i - 1]!.fingerprint >= key.fingerprint)) {
    throw signing.invalid("keys", "must be sorted by fingerprint, without repeats")
  }
  if (!keys.some(({ status }) => status === "active"))
    throw signing.invalid("keys", "has no active key")
  const hash_stores = fields.strings("hash_stores", [])
  return {
    schema_version: 1,
    repo: {
      name: nonEmpty(repo, "name"),
      description: repo.string("description", ""),
      signing: { algorithm: "ed25519", keys },
    },
    indexes: {
      active: readPointer(indexes.object("active")),
      archive: readPointer(indexes.object("archive")),
    },
    ...(hash_stores.length > 0 && { hash_stores }),
    ...(fields.has("descriptor_version") && {
      descriptor_version: fields.integer("descriptor_version"),
    }),
  }
}
