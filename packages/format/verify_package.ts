import { platformEngine as engine } from "#engine"
import { fingerprintOf, groupFingerprint, parsePublicKey, toHex } from "@peipkg/crypto"
import { ArchiveReader } from "./archive_reader.ts"
import { FormatError, SignatureError } from "./errors.ts"
import { checkLayout } from "./layout.ts"
import type { Manifest } from "./manifest.ts"
import { contentsOf, type PackageContents } from "./package_reader.ts"

export interface VerifyOptions {
  /** The keys that may have signed it, each as PEM or as 32 raw bytes. */
  readonly keys: readonly (string | Uint8Array)[]
  /** The SHA-256 that the whole file must have, as an index gives it. */
  readonly hash?: string | undefined
}

export interface VerifiedPackage {
  readonly manifest: Manifest
  /** The fingerprint of the key that signed it. */
  readonly signer: string
  /** The SHA-256 of the whole file. */
  readonly hash: string
  /** What it installs, by paths from the root. Directories come before what they hold. */
  readonly entries: readonly (
    | { readonly type: "dir"; readonly path: string }
    | { readonly type: "symlink"; readonly path: string; readonly target: string }
    | { readonly type: "file"; readonly path: string; readonly size: number; readonly hash: string }
  )[]
}

type Source = Uint8Array | ArrayBuffer | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>

async function* piecesOf(source: Source): AsyncGenerator<unknown> {
  if (source instanceof ArrayBuffer) yield new Uint8Array(source)
  else if (source instanceof ReadableStream) {
    // Not every browser can iterate over a stream.
    const reader = source.getReader()
    try {
      for (let next; !(next = await reader.read()).done;) yield next.value
    } finally {
      await reader.cancel().catch(() => {})
    }
  } else if (Symbol.asyncIterator in Object(source)) yield* source
  else yield source
}

function signerOf({ envelope, digest }: PackageContents, keys: readonly Uint8Array[]): string {
  if (envelope === undefined)
    throw new SignatureError("signature-missing", "the package is unsigned")
  const { fingerprint, signature } = envelope
  const key = keys.find((each) => fingerprintOf(engine.crypto, each) === fingerprint)
  if (key === undefined) {
    const message = `signed by the key ${groupFingerprint(fingerprint)}, which is not among the keys given`
    const hint = "Get that key from the package's publisher, by a way that you trust."
    throw new SignatureError("signature-unknown-key", message, { hint, details: { fingerprint } })
  }
  if (engine.crypto.verify(key, digest, signature)) return fingerprint
  throw new SignatureError("signature-invalid", "the signature does not match the content")
}

/**
 * Checks a package's structure, its layout, the hash of every file and its signature, keeping none
 * of its content. It rejects with a `FormatError`, a `SignatureError` or a `KeyError`.
 *
 * ```ts
 * const { manifest, signer } = await verifyPackage(response.body, { keys: [pem] })
 * ```
 */
export async function verifyPackage(
  source: Source,
  options: VerifyOptions,
): Promise<VerifiedPackage> {
  // A mistyped `hash` would skip a check in silence.
  const mistyped = Object.keys(options ?? {}).some((key) => key !== "keys" && key !== "hash")
  if (!Array.isArray(options?.keys) || mistyped)
    throw new TypeError("verifyPackage takes the options { keys: [...] } and, if wanted, hash")
  const keys = options.keys.map((key, i) => parsePublicKey(key, `keys[${i}]`))
  const [reader, hasher] = [new ArchiveReader(engine), engine.crypto.sha256()]
  try {
    for await (const piece of piecesOf(source)) {
      if (!(piece instanceof Uint8Array))
        throw new TypeError("verifyPackage takes bytes, or a stream of them")
      hasher.update(piece)
      reader.push(piece)
    }
    const hash = toHex(hasher.digest())
    if (options.hash !== undefined && options.hash.toLowerCase() !== hash)
      throw new FormatError(
        "package-hash-mismatch",
        `the file's SHA-256 is ${hash}, not ${options.hash}`,
      )
    const contents = contentsOf(reader.finish())
    const signer = signerOf(contents, keys)
    checkLayout(contents.manifest.architecture, contents.entries)
    const entries = contents.entries.map((entry) =>
      entry.type === "file"
        ? { type: entry.type, path: entry.path, size: entry.size, hash: entry.hash }
        : entry,
    )
    return { manifest: contents.manifest, signer, hash, entries }
  } finally {
    reader.close()
  }
}
