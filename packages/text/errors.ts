import { defineError } from "@peipkg/errors"

export class TextError extends defineError("TextError", {
  "text-encoding": "Save the file as UTF-8.",
  "setting-invalid": "Correct that value.",
  "toml-syntax": "Correct that line; text values need double quotes.",
}) {}
