import { execFileSync } from "node:child_process"
import { generateKeyPairSync } from "node:crypto"
import { existsSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { onTestFinished, vi } from "vitest"
import { tool } from "./needs.ts"
import { scratch, writeTree } from "./scratch.ts"

const MODULES = ["/usr/lib/softhsm/libsofthsm2.so", "/usr/lib64/pkcs11/libsofthsm2.so"]

/**
 * A SoftHSM token, labelled `site keys`, with a new Ed25519 key for each label; their ids count from
 * 1. Until the test ends, SOFTHSM2_CONF points this process and its children at it. `uri` names the
 * first key, PIN included.
 */
export function createToken(labels = ["repo"]) {
  const dir = writeTree(scratch(), { "tokens/": "" })
  const config = join(dir, "softhsm2.conf")
  writeFileSync(config, `directories.tokendir = ${join(dir, "tokens")}\nlog.level = ERROR\n`)
  vi.stubEnv("SOFTHSM2_CONF", config)
  onTestFinished(() => void vi.unstubAllEnvs())

  const [token, pin, module] = ["site keys", "plum-7431", MODULES.find(existsSync)]
  const util = (...args) => execFileSync(tool("softhsm2-util"), [...args, "--pin", pin])
  util("--init-token", "--free", "--label", token, "--so-pin", "12345678")
  const publicKeys = labels.map((label, i) => {
    const { privateKey, publicKey } = generateKeyPairSync("ed25519")
    const file = join(dir, "import.pem")
    writeFileSync(file, privateKey.export({ type: "pkcs8", format: "pem" }))
    const id = (i + 1).toString(16).padStart(2, "0")
    util("--import", file, "--token", token, "--label", label, "--id", id)
    return Uint8Array.from(publicKey.export({ type: "spki", format: "der" }).subarray(-32))
  })
  const uri = `pkcs11:token=site%20keys;object=${labels[0]}?module-path=${module}&pin-value=${pin}`
  return { uri, pin, module, config, publicKeys }
}
