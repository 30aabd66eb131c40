import { defineError } from "@peipkg/errors"

export class MediumError extends defineError("MediumError", {
  "not-a-medium": "Give the directory that `peipkg media create` wrote.",
  "medium-version": "Use the installer that is on the medium, or a newer peipkg.",
  "medium-damaged": "Write the medium again with `peipkg media create`.",
  "medium-busy": "Wait for the other peipkg to finish writing it.",
  "medium-unsigned": "A medium carries only signed packages from anchored repositories.",
  "installer-differs":
    "Do not run it. If another version of peipkg wrote it, verify with that one; if it has a script, pass --script.",
  "installer-unavailable": "Run `npm ci` in peipkg's checkout, or install peipkg again.",
  "script-not-bundled": "Correct the script; all that it imports must be on this machine.",
}) {}
