import { createHash } from "node:crypto"
import { zstdCompressSync } from "node:zlib"
import { draftOf, KEY, sha256 } from "./packages.ts"

const MTIME = Date.parse(draftOf().build.timestamp) / 1000
const octal = (value, width) => `${value.toString(8).padStart(width - 1, "0")}\0`
const json = (value) => `${JSON.stringify(value)}\n`

/** Writes a header's checksum, after it was altered. */
export function fixChecksum(header) {
  header.fill(" ", 148, 156)
  header.write(
    octal(
      header.subarray(0, 512).reduce((sum, byte) => sum + byte, 0),
      7,
    ),
    148,
    "latin1",
  )
}

/** One tar entry with any field set to anything. It shares no code with the product's writer. */
function tarEntry({ name, body = "", type = "0", target = "", ...rest }) {
  const content = Buffer.from(body)
  const { mode = 0o777, uid = 0, mtime = MTIME, size = content.length, dev = 0 } = rest
  const { magic = "ustar\u000000", uname = "root", pad = 0, patch } = rest
  const header = Buffer.alloc(512)
  Buffer.from(name).copy(header, 0, 0, 100)
  header.write(
    octal(mode, 8) + octal(uid, 8) + octal(0, 8) + octal(size, 12) + octal(mtime, 12),
    100,
  )
  header.write(type + target, 156)
  header.write(magic + uname, 257)
  header.write("root", 297)
  header.write(octal(dev, 8) + octal(0, 8), 329)
  patch?.(header)
  fixChecksum(header)
  return Buffer.concat([header, content, Buffer.alloc(-content.length & 511, pad)])
}

export function paxEntry(records) {
  const lines = Object.entries(records).map(([key, value]) => {
    const rest = Buffer.byteLength(` ${key}=${value}\n`)
    return `${rest + `${rest + `${rest}`.length}`.length} ${key}=${value}\n`
  })
  return { name: "pax", type: "x", body: lines.join("") }
}

/**
 * A correctly signed tar that is valid but for what the options bend. `manifest`, `filesJson` and
 * `envelope` are fields to merge or functions from the text to other text; `entries` rearranges
 * everything before the signature, and `after` follows it.
 */
export function bentTar({
  payload = [{ name: "usr/share/a", body: "hello" }],
  manifest = {},
  filesJson = {},
  envelope = {},
  entries = (all) => all,
  after = [],
  end = Buffer.alloc(1024),
  signer = KEY,
} = {}) {
  const bend = (value, change) =>
    typeof change === "function" ? change(json(value)) : json({ ...value, ...change })
  const records = payload
    .filter(({ type = "0", name }) => type === "0" && !String(name).startsWith(".peipkg/"))
    .map(({ name, path = String(name), body = "", size = Buffer.byteLength(body) }) => ({
      path,
      size,
      hash: sha256(body),
    }))
  const size_installed = records.reduce((sum, { size }) => sum + size, 0)
  const files = { schema_version: 1, algorithm: "sha256", entries: records }
  const signed = Buffer.concat(
    entries([
      { name: ".peipkg/manifest.json", body: bend({ ...draftOf(), size_installed }, manifest) },
      { name: ".peipkg/files.json", body: bend(files, filesJson) },
      ...payload,
    ]).map(tarEntry),
  )
  if (signer === null) return Buffer.concat([signed, end])
  const signature = Buffer.from(signer.sign(createHash("sha256").update(signed).digest()))
  const fields = {
    schema_version: 1,
    algorithm: "ed25519",
    key_fingerprint: signer.fingerprint,
    signature: signature.toString("base64").replace(/=+$/, ""),
  }
  const closing = [{ name: ".peipkg/signature", body: bend(fields, envelope) }, ...after]
  return Buffer.concat([signed, ...closing.map(tarEntry), end])
}

export const bentPackage = (options) => zstdCompressSync(bentTar(options))
