import { zstdCompressSync } from "node:zlib"
import { bentTar } from "@peipkg/test/bent_package"
import { seeded } from "@peipkg/test/fuzz"
import { KEY } from "@peipkg/test/packages"
import { expect, test } from "vitest"
import { readPackage } from "./mod.ts"
import { nodeEngine } from "./node.ts"

const signedBy = (key, { digest, envelope }) =>
  envelope?.fingerprint === key.fingerprint &&
  nodeEngine.crypto.verify(key.publicKey, digest, envelope.signature)

function split(bytes, seed) {
  const [next, pieces] = [seeded(seed), []]
  for (let at = 0; at < bytes.length;) pieces.push(bytes.subarray(at, (at += 1 + next(40))))
  return pieces
}

test("every changed byte of the tar is refused, with one verdict however it arrives", () => {
  const tar = bentTar()
  const verdict = (pieces) => {
    try {
      return signedBy(KEY, readPackage(nodeEngine, pieces)) ? "accepted" : "bad signature"
    } catch (error) {
      return error.code
    }
  }
  expect(verdict([zstdCompressSync(tar)])).toBe("accepted")
  const next = seeded(4)
  for (let at = 0; at < tar.length - 960; at++) {
    const bent = Buffer.from(tar)
    bent[at] ^= 1 << next(8)
    const bytes = zstdCompressSync(bent)

    expect(verdict([bytes]), `byte ${at}`).not.toBe("accepted")
    if (at % 16 === 0) expect(verdict(split(bytes, at))).toBe(verdict([bytes]))
  }
})
