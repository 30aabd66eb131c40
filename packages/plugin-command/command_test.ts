import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { signChecked } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { rejected } from "@peipkg/test/errors"
import { tool } from "@peipkg/test/needs"
import { scratch } from "@peipkg/test/scratch"
import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import { createKeyFile } from "@peipkg/signers"
import plugin from "./mod.ts"

const openSigner = plugin.signers.command

/** A signing command that runs `sign` as shell code, with its key file in `$1`. */
async function command(sign, query = "") {
  const dir = scratch()
  const [program, key] = [join(dir, "sign it"), join(dir, "a+b $HOME;&.pem")]
  const publicKey = await Effect.runPromise(createKeyFile(key))
  const script = `#!/bin/sh\nif [ "$2" = public-key ]; then exec cat "$1.pub"; fi\n${sign}\n`
  writeFileSync(program, script, { mode: 0o755 })
  const arg = encodeURIComponent(key).replace("%2B", "+")
  return { publicKey, signer: await openSigner(`command:${encodeURI(program)}?arg=${arg}${query}`) }
}

describe.skipIf(!tool("openssl"))("with OpenSSL", () => {
  const openssl = 'cat > "$1.in"; openssl pkeyutl -sign -rawin -inkey "$1" -in "$1.in"'
  test.each([
    ["raw", openssl],
    ["base64", `${openssl} | base64`],
  ])("a %s signature verifies", async (_, script) => {
    const { signer, publicKey } = await command(script)
    expect(signer.publicKey).toEqual(publicKey)
    expect(await signChecked(nodeCrypto, signer, Buffer.alloc(300_000, 7))).toHaveLength(64)
  })
})

test.each([
  ["echo locked >&2; exit 3", 'sign exited with status 3: "locked"'],
  ["echo hello", "neither 64 raw bytes nor their base64"],
  ["exec yes", "printed more than 64 KiB"],
  ["kill -TERM $$", "was killed by SIGTERM"],
  ["exec sleep 60", "did not finish within 1 s", "&timeout=1"],
])("`%s` is reported", async (script, cause, query) => {
  const { signer } = await command(script, query)
  const error = await rejected(signer.sign(Buffer.alloc(300_000)))
  expect(error).toMatchObject({ code: "signer-failed", message: expect.stringContaining(cause) })
})

test.each([
  ["command:/no/such/program", "signer-failed"],
  ["command:/no/such%00program", "signer-failed"],
  ["command:sign", "key-uri-invalid"],
  ["command:/no/program?args=a", "key-uri-invalid"],
  ["command:/no/program?timeout=soon", "key-uri-invalid"],
])("%s is refused", async (uri, code) => {
  expect((await rejected(openSigner(uri))).code).toBe(code)
})
