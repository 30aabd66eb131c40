import { defineError } from "@peipkg/errors"

export class RepositoryError extends defineError("RepositoryError", {
  "repository-not-found": "`peipkg repo list` shows the configured repositories.",
  "no-repositories": "Add one with `peipkg repo add NAME URL --anchor FINGERPRINT`.",
  "repository-unusable":
    "Run `peipkg refresh`, or remove the repository with `peipkg repo remove`.",
  "trust-declined": "Get the right fingerprint from the repository's operator, then add it again.",
}) {}
