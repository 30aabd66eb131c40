import { checkLimit, DEFAULT_LIMITS, type Limits, parseJson } from "@peipkg/format"
import {
  decodeDocument,
  orElse,
  SchemaVersion,
  Sha256,
  Timestamp,
  WholeNumber,
} from "@peipkg/format/schema"
import { converted } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

const Text = Schema.String.check(Schema.isMinLength(1, { expected: "some text" }))

const KeyStatus = Schema.Literals(["active", "transitioning", "revoked"])
export type KeyStatus = typeof KeyStatus.Type

const Key = Schema.Struct({ fingerprint: Sha256, url: Text, status: KeyStatus })
const Transition = Schema.Struct({ valid_until: Timestamp })

/** `valid_until` is present exactly when the key is transitioning. Beside any other status it is ignored. */
export type ListedKey = typeof Key.Type & Partial<typeof Transition.Type>
const ListedKey = converted(
  Schema.Struct({ ...Key.fields, valid_until: Schema.optionalKey(Schema.Unknown) }),
  (listed): ListedKey => {
    const { valid_until: _, ...key } = listed
    if (key.status !== "transitioning") return key
    return { ...key, ...decodeDocument(Transition, listed, "a transitioning key") }
  },
)

const Keys = Schema.Array(ListedKey).check(
  Schema.makeFilter(
    (keys) => keys.every((key, i) => (keys[i - 1]?.fingerprint ?? "") < key.fingerprint),
    { expected: "sorted by fingerprint, without repeats" },
  ),
  Schema.makeFilter((keys) => keys.some(({ status }) => status === "active"), {
    expected: "a list with an active key",
  }),
)

const IndexPointer = Schema.Struct({ url: Text, signature_url: Text })

/** `repo.json` (PSD-009 §6.1), its keys in schema order. Other consumers ignore the last two. */
export type Descriptor = typeof Descriptor.Type
const Descriptor = Schema.Struct({
  schema_version: SchemaVersion,
  repo: Schema.Struct({
    name: Text,
    description: orElse(Schema.String, ""),
    signing: Schema.Struct({ algorithm: Schema.Literal("ed25519"), keys: Keys }),
  }),
  indexes: Schema.Struct({ active: IndexPointer, archive: IndexPointer }),
  /** Where chunks are kept. */
  hash_stores: Schema.optionalKey(Schema.Array(Schema.String)),
  /** Rises each time that the descriptor is signed. */
  descriptor_version: Schema.optionalKey(WholeNumber),
})

/** The paths that PSD-009 §6.4.2 suggests. */
export const CONVENTIONAL_INDEXES: Descriptor["indexes"] = {
  active: { url: "/index/active.json", signature_url: "/index/active.json.sig" },
  archive: { url: "/index/archive.json", signature_url: "/index/archive.json.sig" },
}

export const conventionalKeyUrl = (fingerprint: string): string => `/keys/${fingerprint}.pub`

/** Reads `repo.json`, without checking its signature. */
export function parseDescriptor(bytes: Uint8Array, limits: Limits = DEFAULT_LIMITS): Descriptor {
  checkLimit(limits, "descriptor_bytes", bytes.length, "repo.json")
  const descriptor = decodeDocument(Descriptor, parseJson(bytes, "repo.json"), "repo.json")
  checkLimit(limits, "keys", descriptor.repo.signing.keys.length, "repo.json")
  checkLimit(limits, "hash_stores", descriptor.hash_stores?.length ?? 0, "repo.json")
  return descriptor
}
