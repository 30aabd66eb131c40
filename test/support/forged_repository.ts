import { createHash } from "node:crypto"
import { rmSync } from "node:fs"
import { encodePublicKey } from "@peipkg/crypto"
import { bentPackage } from "./bent_package.ts"
import { draftOf, KEY, sha256 } from "./packages.ts"
import { writeTree } from "./scratch.ts"

const base64 = (bytes) => Buffer.from(bytes).toString("base64").replace(/=+$/, "")

export const envelopeBy = (key) => (text) =>
  JSON.stringify({
    schema_version: 1,
    algorithm: "ed25519",
    key_fingerprint: key.fingerprint,
    signature: base64(key.sign(createHash("sha256").update(text).digest())),
  })

/** The form that PSD-009 §6.1.6 describes. */
export const bareBy = (key) => (text) => `${base64(key.sign(Buffer.from(text)))}\n`

/**
 * Writes a repository that holds the package `demo` and is valid but for what the options bend. It
 * shares no code with the publisher. `keys` are `[key, status, valid_until]`; a signing function
 * may be `null` for no signature; `descriptor`, `index` and `entry` are merged in.
 */
export function forgeRepository(dir, options = {}) {
  const {
    keys = [[KEY, "active"]],
    sign = envelopeBy(KEY),
    signDescriptor = sign,
    signIndex = sign,
  } = options
  const {
    version = 1,
    generated = "2026-12-20T00:00:00Z",
    file = bentPackage(),
    after = {},
  } = options
  const listed = keys
    .map(([{ fingerprint }, status, valid_until]) => ({
      fingerprint,
      url: `/keys/${fingerprint}.pub`,
      status,
      valid_until,
    }))
    .sort((a, b) => a.fingerprint.localeCompare(b.fingerprint))
  const pointer = (kind) => ({
    url: `/index/${kind}.json`,
    signature_url: `/index/${kind}.json.sig`,
  })
  const descriptor = {
    schema_version: 1,
    repo: {
      name: options.name ?? "forge",
      signing: { algorithm: "ed25519", keys: options.listed?.(listed) ?? listed },
    },
    indexes: { active: pointer("active"), archive: pointer("archive") },
    ...options.descriptor,
  }
  const { schema_version: _, sd_overrides: __, ...metadata } = draftOf()
  const hash = { algorithm: "sha256", value: sha256(file) }
  const entry = {
    ...metadata,
    size_compressed: file.length,
    size_installed: 5,
    hash,
    url: "/p/demo.peipkg",
    ...options.entry,
  }
  const index = (kind) => ({
    schema_version: 1,
    repo: options.name ?? "forge",
    kind,
    index_version: version,
    generated_at: generated,
    packages: options.packages?.(entry) ?? [entry],
    ...options[kind === "active" ? "index" : "archive"],
  })
  const signed = (path, value, by) => ({
    [path]: JSON.stringify(value),
    ...(by && { [`${path}.sig`]: by(JSON.stringify(value)) }),
  })

  rmSync(dir, { recursive: true, force: true })
  return writeTree(dir, {
    ...Object.fromEntries(
      keys.map(([key]) => [`keys/${key.fingerprint}.pub`, encodePublicKey(key.publicKey)]),
    ),
    ...signed("repo.json", descriptor, signDescriptor),
    ...signed("index/active.json", index("active"), signIndex),
    ...signed("index/archive.json", index("archive"), signIndex),
    "p/demo.peipkg": file,
    ...after,
  })
}
