import { defineError } from "@peipkg/errors"

export const REPLAY =
  "A mirror may be out of date, or someone may be replaying old data. Try again later."
const RESET =
  "If its publisher confirms that this is current, run `peipkg repo reset NAME --authorise recovery`."

export class TrustError extends defineError("TrustError", {
  "anchor-missing": "Get the key's fingerprint from the repository's publisher, and pass --anchor.",
  "anchor-mismatch":
    "Check the repository's URL, and compare the fingerprint with the one that its publisher gave out.",
  "key-fingerprint-mismatch":
    "Tell the repository's publisher: the key file is not the one that repo.json lists.",
  "descriptor-signer-unlisted":
    "Tell the repository's publisher: repo.json must be signed by a key that it lists.",
  "descriptor-rollback": `${REPLAY} ${RESET}`,
  "index-mismatch": "Check the repository's URL, or tell its publisher.",
  "index-rollback": `${REPLAY} ${RESET}`,
  "index-equivocation": `Tell the repository's publisher: every change needs a higher index_version. ${RESET}`,
  "manifest-index-mismatch":
    "Do not install it. Run `peipkg refresh`; if it fails again, tell the publisher.",
  "farm-not-allowed":
    "If the farm is legitimate, add it to farm_ids under [repos.NAME] in conf/peipkg/settings.toml.",
}) {}
