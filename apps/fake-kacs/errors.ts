import { defineError } from "@peipkg/errors"

export class FakeKacsError extends defineError("FakeKacsError", {
  "fake-usage": "Run `peipkg-fake-kacs help`.",
  "fake-root-uninitialised":
    "Run `peipkg-fake-kacs init ROOT` first; a copied root needs it again.",
  "fake-path-invalid": "Name an existing file or directory, relative to the root.",
  "fake-token-invalid": "Correct the token; `peipkg-fake-kacs help` shows an example.",
  "fake-check-invalid":
    'Give one JSON object a line: {"sd": base64, "sids": [...], "desired": mask}.',
}) {}
