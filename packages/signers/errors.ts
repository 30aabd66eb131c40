import { defineError } from "@peipkg/errors"

export class SignerError extends defineError("SignerError", {
  "key-scheme-unknown":
    "Give a key file, or load the plugin for that scheme, in host.toml or with --plugin.",
  "key-uri-invalid":
    "Write command:/path/to/program?arg=a, or pkcs11:token=T;object=O?module-path=/path/to/module.so. Percent-encode any reserved character in a value.",
  "key-exists": "Choose another name, or move the existing file away yourself.",
  "signer-invalid": "A key backend must return { publicKey, sign } for an Ed25519 key.",
  "signer-failed": "Check the key backend and its settings, then try again.",
  "pkcs11-not-found":
    "Check the URI against what `pkcs11-tool --module PATH --list-slots --list-objects` shows.",
  "pkcs11-pin": "Give the token's user PIN through pin-source or PEIPKG_PKCS11_PIN.",
}) {}
