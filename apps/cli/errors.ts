import { defineError } from "@peipkg/errors"

export class UsageError extends defineError("UsageError", {
  usage: "`peipkg --help` lists the verbs, and `peipkg VERB --help` explains one.",
  "script-failed": "Correct the script.",
}) {}
