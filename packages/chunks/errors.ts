import { defineError } from "@peipkg/errors"

export class ChunkError extends defineError("ChunkError", {
  "chunk-missing": "Run `peipkg refresh` and try again; if it persists, tell the publisher.",
  "chunk-archive-mismatch":
    "The repository's metadata is wrong: tell its publisher, and choose another build.",
  "chunk-size-invalid": "Choose a larger --chunk-size, in whole bytes.",
  "chunk-source-changed": "Leave the file alone while it is published, then try again.",
  "chunk-upload-refused": "Try again; if it persists, read the store's log.",
  "hash-store-invalid": "Name a directory, an https:// URL or oci://host/name.",
  "hash-store-read-only": "Upload to the directory that the server serves, or to oci://host/name.",
  "registry-unauthorised":
    "Run `docker login` for this registry, or set PEIPKG_OCI_HOST, PEIPKG_OCI_USERNAME and PEIPKG_OCI_PASSWORD.",
  "registry-invalid": "Check that the address is that of an OCI registry.",
}) {}

/** Sound chunks that make no sound archive. */
export function archiveMismatch(why: string): ChunkError {
  return new ChunkError("chunk-archive-mismatch", `the repository's metadata is wrong: ${why}`)
}
