import { defineError } from "@peipkg/errors"

export class SignerError extends defineError("SignerError", {
  "key-scheme-unknown": "Give a key file, or load the plugin for that scheme with --plugin.",
  "key-uri-invalid": "Correct the key's URI; percent-encode any reserved character in a value.",
  "key-exists": "Choose another name, or move the existing file away yourself.",
  "signer-invalid": "A key backend must return { publicKey, sign } for an Ed25519 key.",
  "signer-failed": "Check the key backend and its settings, then try again.",
  "pkcs11-not-found": "Check the URI against the tokens and objects that the module lists.",
  "pkcs11-pin": "Give the token's user PIN through pin-source or PEIPKG_PKCS11_PIN.",
}) {}
