import { defineError } from "@peipkg/errors"

export class InstallError extends defineError("InstallError", {
  "file-collision":
    "Only a directory may belong to two packages. Install one of them, or tell their publishers.",
  "unowned-file": "Move it away, or add --overwrite-unowned to have it set aside.",
  "directory-in-use": "Move that out of the directory, then try again.",
  "mount-point": "A mount point cannot be replaced. Unmount it, then try again.",
  "change-refused": "Correct the request, or use `open` from peipkg, which plans the change.",
  "changed-underfoot": "Your change is kept. Try again once nothing else is writing there.",
  "recovery-required":
    "Mount all the root's filesystems, and read `peipkg recover --report`. Then run `peipkg recover --rollback` or `peipkg recover --accept`, with --authorise recovery.",
  "rollback-mismatch":
    "Read `peipkg recover --report`. `peipkg recover --accept --authorise recovery` keeps the files as they are.",
  "side-effect-failed": "Remove the cause, then run `peipkg recover` to try it again.",
}) {}
