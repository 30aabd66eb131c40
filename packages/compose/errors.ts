import { defineError } from "@peipkg/errors"

export class ComposeError extends defineError("ComposeError", {
  "lock-missing": "`peipkg compose lock FILE` writes it.",
  "lock-unsupported":
    "A later tool wrote it. `peipkg compose lock FILE` resolves the file again, and writes schema 1.",
  "lock-stale":
    "`peipkg compose lock FILE` resolves the file again, as does `compose build --update`.",
  "output-exists": "Remove it, or give --out another path.",
  "format-cannot-carry": "Use --format tar or dir, which can carry anything that a package holds.",
  "architecture-differs": "Correct `arch` in the file, or check --root.",
  "file-owned": "Give the [[file]] another path, or leave out the package that has this one.",
}) {}
