import { defineError } from "@peipkg/errors"

export class PublishError extends defineError("PublishError", {
  "manifest-syntax": "Correct the manifest; it is JSON if it starts with {, and TOML otherwise.",
  "source-unreadable": "Give a directory, or a tar file that is plain, gzip or zstd.",
  "not-a-repository": "Create one with `peipkg publish init`.",
  "repository-exists": "Choose another directory, or add to this one with `peipkg publish add`.",
  "repository-busy": "Wait for the other publisher to finish, then try again.",
  "repository-inconsistent": "Restore what is named from a backup, then verify again.",
  "key-not-active": "Sign with an active key; `peipkg publish key add` makes one active.",
  "key-change-refused": "`peipkg publish verify` lists the keys and their states.",
  "version-published": "Published versions never change. Pack it again with a higher revision.",
  "architecture-clash": "Keep a repository for each architecture.",
  "resign-refused": "Rebuild the package from its source instead.",
  "no-writable-store":
    "Give a directory or an oci:// registry as well; a web address is only listed.",
}) {}
