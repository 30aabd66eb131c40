import { defineError } from "@peipkg/errors"

export class StoreError extends defineError("StoreError", {
  locked: "Try again when it has finished, or give --wait SECONDS. The lock ends with its process.",
  "database-version": "Use the newer peipkg that wrote it. Nothing was changed.",
  "database-damaged":
    "Make it again with `peipkg repair --rebuild --authorise recovery`, which changes no installed file.",
  "record-unusable":
    "Restore var/lib/peipkg/db.sqlite from a backup. Without one, move var/lib/peipkg and var/log/peipkg aside, and install the packages again with --overwrite-unowned.",
  "database-failed":
    "Check the filesystem that holds var/lib/peipkg, then try again. If the file stays unreadable, `peipkg repair --rebuild --authorise recovery` makes it again.",
  "repository-name-invalid": "Use up to 64 letters, digits, dots, hyphens and underscores.",
}) {}
