import { defineError } from "@peipkg/errors"

export class TextError extends defineError("TextError", {
  "text-encoding": "Save the file as UTF-8.",
  "setting-invalid":
    "Write it as the message says. `peipkg schema NAME` lists the keys of each kind of file.",
  "toml-syntax": "Correct that line; text values need double quotes.",
}) {}
