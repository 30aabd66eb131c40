import { defineError } from "@peipkg/errors"

export class PublishError extends defineError("PublishError", {
  "manifest-syntax":
    "A manifest that starts with { is JSON, which has no comments and no comma after a last item. Any other is TOML.",
  "source-unreadable": "Give a directory, or a whole tar file that is plain, gzip, xz or zstd.",
  "not-a-repository": "Check the path, or create a repository with `peipkg publish init`.",
  "repository-exists": "Choose another directory, or add to this one with `peipkg publish add`.",
  "repository-busy": "Try again when it has finished, or pass --wait SECONDS.",
  "repository-inconsistent":
    "Copy what is named back from a backup or a mirror, then run `peipkg publish verify`.",
  "repository-untraced":
    "If that key is a colleague's, confirm its fingerprint with them and pass it as --anchor. If not, someone else has written to the directory: restore it from a backup.",
  "repository-rolled-back":
    "Someone may have put old files back; restore the newer ones. If you did it yourself, `peipkg publish recover` carries on from here.",
  "publisher-memory-damaged":
    "Delete that file, and pass the key that signs repo.json as --anchor next time.",
  "key-not-active": "Sign with an active key; `peipkg publish key add` makes one active.",
  "key-change-refused": "`peipkg publish verify` lists the keys and their states.",
  "version-published": "Published versions never change. Pack it again with a higher revision.",
  "architecture-clash": "Keep a repository for each architecture.",
  "resign-refused": "Rebuild the package from its source instead.",
  "url-template-invalid":
    "Write a path or an https URL that is each package's own, from {name}, {version}, {arch} and {filename}: /pool/{filename}, say.",
  "no-writable-store":
    "Give a directory or an oci:// registry as well; a web address is only listed.",
}) {}
