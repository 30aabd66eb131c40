import { type Crypto, type Hasher, sha256Hex, toHex } from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import type { FileRecord } from "./files_json.ts"

/** The SHA-256 of a file of known size. Most arrive in one piece, and then need no hasher. */
export class FileHash {
  readonly #crypto: Crypto
  readonly #size: number
  #hasher: Hasher | undefined
  #whole: string | undefined

  constructor(crypto: Crypto, size: number) {
    this.#crypto = crypto
    this.#size = size
  }

  update(piece: Uint8Array): void {
    if (piece.length === this.#size) this.#whole = sha256Hex(this.#crypto, piece)
    else (this.#hasher ??= this.#crypto.sha256()).update(piece)
  }

  /** Once exactly the file's bytes have been given. */
  hex(): string {
    return this.#whole ?? toHex((this.#hasher ?? this.#crypto.sha256()).digest())
  }

  check({ path, hash }: FileRecord): void {
    if (this.hex() === hash) return
    throw new FormatError("file-hash-mismatch", `${quote(path)} does not match files.json`)
  }
}
