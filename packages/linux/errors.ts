import { defineError } from "@peipkg/errors"

export class PathError extends defineError("PathError", {
  "path-not-followed":
    "peipkg follows no link inside a root. Put a real directory or file there; to keep it on another disk, use a bind mount.",
  "file-too-large": "No file of this kind is that large. Check that the path names the right one.",
}) {}
