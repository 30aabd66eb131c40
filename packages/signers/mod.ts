/**
 * Where private keys live. A key is a file, or a URI whose scheme a backend claims:
 *
 * - `command:/path/to/program?arg=a` runs a program for each signature;
 * - `pkcs11:token=release;object=repo?module-path=/path/to/module.so` uses a token.
 *
 * A backend's signature is not checked here: sign through `signChecked` from `@peipkg/crypto`.
 *
 * @module
 */
export { SignerError } from "./errors.ts"
export { generateKeyFile } from "./generate_key_file.ts"
export { openSigner, readPublicKey, type SignerBackend } from "./open_signer.ts"
