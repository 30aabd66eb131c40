import { defineError } from "@peipkg/errors"

const REBUILD = "The package must be rebuilt, for instance with `peipkg pack`; tell its publisher."
const DAMAGED = "Fetch the file again; if it fails the same way, tell its publisher."
const CORRECT = "Tell whoever published it: the document breaks a rule of PSD-009."
const DISTRUST = "Do not install it; tell its publisher."

/** A package or document breaks a rule of the format. */
export class FormatError extends defineError("FormatError", {
  "name-invalid": "Use 2 to 64 of a-z 0-9 + . -, with . and - only between other characters.",
  "version-invalid":
    "Write [epoch:]upstream-revision, such as 1.2.3-1. The upstream has letters, digits and . + ~ -; the revision is a number from 1.",
  "constraint-invalid":
    "Write comparisons (=, !=, <, <=, > or >=, then a version) joined by commas, such as >= 1.0, < 2.",
  "architecture-invalid": "Use x86_64, aarch64 or noarch.",
  "json-syntax": CORRECT,
  "json-duplicate-key": CORRECT,
  "json-too-deep": CORRECT,
  "schema-version": "A newer peipkg may be able to read it.",
  "field-missing": CORRECT,
  "field-type": CORRECT,
  "field-value": CORRECT,
  "relation-arch": 'Leave arch out, or set it to "any".',
  "relation-order": "List each name once, in order, and join its constraints with commas.",
  "manifest-newline": REBUILD,
  "limit-exceeded": "If you trust the source, raise the limit under [limits] in settings.toml.",
  "package-hash-mismatch":
    "Do not install it. Run `peipkg refresh`; if it fails again, tell its publisher.",
  "zstd-corrupt": DAMAGED,
  "zstd-trailing-data": DAMAGED,
  "compressed-size-exceeded": DISTRUST,
  "decompressed-size-exceeded": DISTRUST,
  "tar-truncated": DAMAGED,
  "tar-checksum": DAMAGED,
  "tar-magic": REBUILD,
  "tar-field": REBUILD,
  "tar-mode": REBUILD,
  "tar-owner": REBUILD,
  "tar-mtime": REBUILD,
  "tar-padding": REBUILD,
  "tar-pax": REBUILD,
  "tar-entry-type":
    "A package holds only files, directories and symbolic links; leave anything else out of its source.",
  "tar-trailing-data": DISTRUST,
  "entry-order": REBUILD,
  "entry-repeated": REBUILD,
  "entry-beneath-non-directory": REBUILD,
  "path-invalid":
    "Rename it in the package's source. A path is relative UTF-8 in normal form C, with no backslash, control character or name over 255 bytes.",
  "link-target":
    "In the package's source, make the link relative, as `ln -sr` does, and point it where packages may install.",
  layout: "It must be packed again, with its files where PSD-009 §3.4 allows; tell its publisher.",
  "drop-in-directory": "Only an official repository may do that; others use a subdirectory.",
  "side-effect-mismatch":
    "Leave side_effects out of the manifest, and `pack` infers them from the files.",
  "sd-override-target": "An override must name a file or directory of the package.",
  "files-mismatch": DISTRUST,
  "file-hash-mismatch": DISTRUST,
  "size-installed-mismatch": REBUILD,
}) {}

/** Why a signature was refused. The first seven are the conditions of PSD-009 §5.3.3, in order. */
export class SignatureError extends defineError("SignatureError", {
  "signature-missing": "Ask the publisher to sign it.",
  "signature-not-last": DISTRUST,
  "signature-malformed": DISTRUST,
  "signature-schema-version": "A newer peipkg may be able to read it.",
  "signature-algorithm": "A newer peipkg may be able to read it.",
  "signature-unknown-key": "Run `peipkg refresh`, or check the key with its publisher.",
  "signature-invalid": DISTRUST,
  "signature-key-revoked": "Run `peipkg refresh`, and wait for a build signed with a current key.",
  "signature-key-expired": "Run `peipkg refresh`, and wait for a build signed with a current key.",
}) {}
