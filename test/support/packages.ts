import { createHash } from "node:crypto"
import { fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { seedSigner } from "@peipkg/crypto/portable"
import { arrange, writePackage } from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex")

/** Key N of the interoperability vectors: a signer, with its seed and fingerprint. */
export function testKey(n) {
  const seed = createHash("sha256").update(`peipkg interop key ${n}`).digest()
  const signer = seedSigner(seed)
  return { ...signer, seed, fingerprint: fingerprintOf(nodeCrypto, signer.publicKey) }
}

export const KEY = testKey(1)

/** A complete draft. Relations may be written as `"name"` or `"name >= 1"`. */
export function draftOf(fields = {}) {
  const relations = (key) =>
    (fields[key] ?? []).map((item) => {
      if (typeof item !== "string") return item
      const [name, ...constraint] = item.split(" ")
      return constraint.length === 0 ? { name } : { name, constraint: constraint.join(" ") }
    })
  const keys = ["dependencies", "optional_dependencies", "conflicts", "provides", "replaces"]
  return {
    schema_version: 1,
    name: "demo",
    version: "1.0-1",
    architecture: "noarch",
    description: "",
    license: "",
    homepage: "",
    sd_overrides: [],
    build: { timestamp: "2026-12-01T00:00:00Z", farm_id: "farm", source_ref: "test" },
    ...fields,
    ...Object.fromEntries(keys.map((key) => [key, relations(key)])),
  }
}

/** Source entries from a tree in the notation of `writeTree`. */
export function entriesOf(tree) {
  return Object.entries(tree).map(([path, content]) => {
    if (path.endsWith("/")) return { type: "dir", path: path.slice(0, -1) }
    if (typeof content === "string" && content.startsWith("-> ")) {
      return { type: "symlink", path, target: content.slice(3) }
    }
    const bytes = Buffer.from(content)
    return { type: "file", path, size: bytes.length, read: () => [bytes] }
  })
}

/** The bytes of a valid package. `signer: null` leaves it unsigned. */
export async function buildPackage({ files = {}, signer = KEY, ...fields } = {}) {
  const pieces = []
  const keep = (bytes) => void pieces.push(Buffer.from(bytes))
  const draft = draftOf(fields)
  await writePackage(nodeEngine, draft, arrange(draft, entriesOf(files)), keep, {
    signer: signer ?? undefined,
  })
  return Buffer.concat(pieces)
}
