import { defineError } from "@peipkg/errors"

export class PathError extends defineError("PathError", {
  "path-not-followed": "peipkg follows no link inside a root. Put a real directory or file there.",
  "file-too-large": "Check that it is the right file.",
}) {}
