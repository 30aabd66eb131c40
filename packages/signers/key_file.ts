import { open } from "node:fs/promises"
import { KeyError, parsePrivateKey, parsePublicKey, type Signer } from "@peipkg/crypto"
import { toPeipkgError } from "@peipkg/errors"
import { decodeEdited } from "@peipkg/text"

const MOST_BYTES = 64 * 1024

/** What a file of 32 raw bytes holds, which the bytes themselves cannot say. */
export type RawKind = "public" | "private"

/** Reads a key. The file may be a pipe, so its size is learnt only by reading. */
async function readSecret(path: string): Promise<Uint8Array> {
  const buffer = new Uint8Array(MOST_BYTES + 1)
  let length = 0
  try {
    await using file = await open(path)
    for (let read = -1; read !== 0 && length < buffer.length; length += read) {
      read = (await file.read(buffer, length, buffer.length - length)).bytesRead
    }
  } catch (cause) {
    const error = toPeipkgError(cause)
    throw error.code === "io-error" ? error.about(path) : error
  }
  if (length > MOST_BYTES) throw new KeyError("key-invalid", `${path}: larger than 64 KiB`)
  return buffer.slice(0, length)
}

export async function signerOfSeed(seed: Uint8Array): Promise<Signer> {
  const { seedSigner } = await import("@peipkg/crypto/portable")
  return seedSigner(seed)
}

function isPublic(bytes: Uint8Array, path: string, raw: RawKind | undefined): boolean {
  if (bytes.length === 32) return raw === undefined ? path.endsWith(".pub") : raw === "public"
  return !/^-----BEGIN .*PRIVATE KEY/m.test(decodeEdited(bytes, path))
}

export async function fileSigner(path: string): Promise<Signer> {
  const bytes = await readSecret(path)
  // Any 32 bytes are a seed, so a public key taken for one would sign with a key that all can know.
  if (bytes.length === 32 && path.endsWith(".pub")) {
    throw new KeyError("key-invalid", `${path}: named as a public key, which cannot sign`)
  }
  return signerOfSeed(parsePrivateKey(bytes, path))
}

export async function filePublicKey(path: string, raw: RawKind | undefined): Promise<Uint8Array> {
  const bytes = await readSecret(path)
  if (isPublic(bytes, path, raw)) return parsePublicKey(bytes, path)
  return (await signerOfSeed(parsePrivateKey(bytes, path))).publicKey
}
