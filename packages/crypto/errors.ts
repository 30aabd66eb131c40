import { defineError } from "@peipkg/errors"

export class KeyError extends defineError("KeyError", {
  "key-invalid": "Give an Ed25519 key as 32 raw bytes or as PEM; `peipkg key generate` makes one.",
  "fingerprint-invalid": "Give all 64 hexadecimal digits, as `peipkg key show` prints them.",
  "signer-mismatch": "Check that the key backend uses the key it names, and signs with Ed25519.",
}) {}
