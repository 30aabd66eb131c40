import { open, rm } from "node:fs/promises"
import { dirname } from "node:path"
import { encodePrivateKey, encodePublicKey, fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { errnoOf, toPeipkgError } from "@peipkg/errors"
import { SignerError } from "./errors.ts"
import { signerOfSeed } from "./key_file.ts"

/**
 * Writes a new private key to `path` as PKCS#8 PEM with mode 0600, and its public key to
 * `<path>.pub`. It overwrites nothing; both files are flushed, or neither is left.
 */
export async function generateKeyFile(
  path: string,
): Promise<{ publicKey: Uint8Array; fingerprint: string }> {
  const seed = crypto.getRandomValues(new Uint8Array(32))
  const { publicKey } = await signerOfSeed(seed)
  const created: string[] = []
  async function create(name: string, text: string, mode: number): Promise<void> {
    await using file = await open(name, "wx", mode).catch((error: unknown) => {
      if (errnoOf(error) !== "EEXIST") throw error
      throw new SignerError("key-exists", `${name} already exists`)
    })
    created.push(name)
    await file.writeFile(text)
    await file.sync()
  }
  try {
    // The public half goes first, so that a refusal never leaves a secret in freed blocks.
    await create(`${path}.pub`, encodePublicKey(publicKey), 0o644)
    await create(path, encodePrivateKey(seed), 0o600)
    await using directory = await open(dirname(path))
    await directory.sync()
  } catch (error) {
    await Promise.allSettled(created.map((name) => rm(name)))
    throw toPeipkgError(error)
  }
  return { publicKey, fingerprint: fingerprintOf(nodeCrypto, publicKey) }
}
