/**
 * Where private keys live. A key is a file, or a URI whose scheme a plugin's backend serves.
 *
 * A backend's signature is not checked here: sign through `signChecked` from `@peipkg/crypto`.
 *
 * @module
 */
export { createKeyFile } from "./create_key_file.ts"
export { openSigner, type SignerBackend, signersWith } from "./open_signer.ts"
