import { defineError } from "@peipkg/errors"

export class MediumError extends defineError("MediumError", {
  "not-a-medium": "Give the directory that holds medium.json, and check that the stick is mounted.",
  "medium-version": "Use the installer that is on the medium, or a newer peipkg.",
  "medium-damaged":
    "Write the medium again with `peipkg media create`. If the damage returns, replace the stick.",
  "medium-busy": "Let the other peipkg finish writing it, or pass --wait SECONDS.",
  "medium-unsigned":
    "A medium carries signed packages of anchored repositories. Publish the package in one, and add that with --anchor.",
  "installer-differs":
    "Do not run it. If it has a script, pass --script and --include as when it was made; if another build of peipkg wrote it, verify with that one.",
  "installer-unavailable": "Run `npm ci` in peipkg's checkout, or install peipkg again.",
  "script-not-bundled": "Correct the script; all that it imports must be on this machine.",
  "include-unsuitable":
    'Rename or split it. On FAT a name has none of " * : < > ? \\ |, ends in no dot or space and ignores case, and a file is under 4 GiB.',
}) {}
