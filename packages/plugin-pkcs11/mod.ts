/**
 * Keys on a token, as `pkcs11:token=release;object=repo?module-path=/path/to/module.so`. It is loaded
 * by default.
 *
 * @module
 */
import type { Plugin } from "@peipkg/plugin-api"
import { pkcs11Signer } from "./signer.ts"

export default { name: "pkcs11", signers: { pkcs11: pkcs11Signer } } satisfies Plugin
