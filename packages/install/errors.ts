import { defineError } from "@peipkg/errors"

export class InstallError extends defineError("InstallError", {
  "file-collision": "Install only one of the two, or tell their publishers.",
  "unowned-file": "Move it away, or add --overwrite-unowned to have it set aside.",
  "directory-in-use": "Move away what it holds, then try again.",
  "changed-underfoot": "Try again once nothing else is changing it.",
  "recovery-required":
    "Read the report of `peipkg recover --report`, then run `peipkg recover --rollback` or `peipkg recover --accept`.",
  "rollback-mismatch": "Run `peipkg recover --report` to see the state of the files.",
  "side-effect-failed": "Remove the cause, then run `peipkg recover` to try it again.",
}) {}
