import { defineError } from "@peipkg/errors"

const REPLAY = "A mirror may be out of date, or someone may be replaying old data. Try again later."
const DISTRUST = "Do not install it. Run `peipkg refresh`; if it fails again, tell the publisher."

export class TrustError extends defineError("TrustError", {
  "anchor-missing": "Get the key's fingerprint from the repository's operator, and pass --anchor.",
  "anchor-mismatch":
    "Compare the fingerprint with the one that the repository's operator published.",
  "key-fingerprint-mismatch": "Tell the repository's operator: the key file is not the one listed.",
  "descriptor-signer-unlisted":
    "Tell the repository's operator: it must be signed by a current key.",
  "index-mismatch": "Check the repository's URL, or tell its operator.",
  "descriptor-rollback": REPLAY,
  "index-rollback": REPLAY,
  "index-equivocation": "Tell the repository's operator: every change needs a new index version.",

  "manifest-index-mismatch": DISTRUST,
  "farm-not-allowed": "If the farm is legitimate, add it to farm_ids in settings.toml.",
}) {}
