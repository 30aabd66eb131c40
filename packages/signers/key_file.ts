import { KeyError, parsePrivateKey, parsePublicKey, type Signer } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { readHostFile } from "@peipkg/linux/host"
import { decodeEdited } from "@peipkg/text"
import * as Effect from "effect/Effect"

const MOST_BYTES = 64 * 1024

/** What a file of 32 raw bytes holds, which the bytes themselves cannot say. */
export type RawKind = "public" | "private"

/** Gives the bytes of a key file. */
export type ReadKey = (path: string) => Promise<Uint8Array>

/** The file may be a pipe. */
export function readKeyFile(path: string): Effect.Effect<Uint8Array, PeipkgError> {
  return Effect.mapError(
    Effect.map(readHostFile(path, MOST_BYTES), (bytes) => Uint8Array.from(bytes)),
    (error) =>
      error.code === "file-too-large"
        ? new KeyError("key-invalid", `${path}: larger than 64 KiB`)
        : error,
  )
}

export async function signerOfSeed(seed: Uint8Array): Promise<Signer> {
  const { seedSigner } = await import("@peipkg/crypto/portable")
  return seedSigner(seed)
}

function isPublic(bytes: Uint8Array, path: string, raw: RawKind | undefined): boolean {
  if (bytes.length === 32) return raw === undefined ? path.endsWith(".pub") : raw === "public"
  return !/^-----BEGIN .*PRIVATE KEY/m.test(decodeEdited(bytes, path))
}

export async function fileSigner(bytes: Uint8Array, path: string): Promise<Signer> {
  // Any 32 bytes are a seed, so a public key taken for one would sign with a key that all can know.
  if (bytes.length === 32 && path.endsWith(".pub")) {
    throw new KeyError("key-invalid", `${path}: named as a public key, which cannot sign`)
  }
  return signerOfSeed(parsePrivateKey(bytes, path))
}

export async function filePublicKey(
  bytes: Uint8Array,
  path: string,
  raw: RawKind | undefined,
): Promise<Uint8Array> {
  if (isPublic(bytes, path, raw)) return parsePublicKey(bytes, path)
  return (await signerOfSeed(parsePrivateKey(bytes, path))).publicKey
}
