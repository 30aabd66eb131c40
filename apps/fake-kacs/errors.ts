import { defineError } from "@peipkg/errors"

export class FakeKacsError extends defineError("FakeKacsError", {
  "fake-usage": "Run `peipkg-fake-kacs help`.",
  "fake-root-uninitialised":
    "Run `peipkg-fake-kacs init ROOT` first; a copied root needs it again.",
  "fake-path-invalid": "Name an existing file or directory, relative to the root.",
  "fake-token-invalid":
    'A token is JSON, such as {"user": "S-1-5-19", "groups": ["BU"]}. `peipkg-fake-kacs help` lists its keys.',
  "fake-check-invalid":
    'Give one JSON object a line: {"sd": base64, "sids": [...], "desired": mask}.',
}) {}
