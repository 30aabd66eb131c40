import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"

/**
 * Typed access to one object of a parsed document. A field without a fallback is required, and a
 * failure names the field's whole path. Fields that nobody asks for are ignored.
 */
export class Fields {
  readonly raw: Readonly<Record<string, unknown>>
  readonly #parent: Fields | undefined
  readonly #key: string | number
  readonly #index: number | undefined

  /** `key` is the document's name, or with `parent` the place within it. */
  constructor(value: unknown, key: string, parent?: Fields, index?: number) {
    this.#parent = parent
    this.#key = key
    this.#index = index
    if (typeof value !== "object" || value === null || Array.isArray(value)) {
      throw new FormatError("field-type", `${this.#path()} must be an object`)
    }
    this.raw = value as Record<string, unknown>
  }

  #path(): string {
    const own = this.#index === undefined ? `${this.#key}` : `${this.#key}[${this.#index}]`
    return this.#parent === undefined ? own : this.#parent.#pathOf(own)
  }

  #pathOf(key: string): string {
    return `${this.#path()}${this.#parent === undefined ? ": " : "."}${key}`
  }

  #wrong(key: string, expected: string): FormatError {
    const extras = { details: { field: key } }
    return this.has(key)
      ? new FormatError("field-type", `${this.#pathOf(key)} must be ${expected}`, extras)
      : new FormatError("field-missing", `${this.#pathOf(key)} is missing`, extras)
  }

  has(key: string): boolean {
    return this.raw[key] !== undefined
  }

  /** The error for a field that has the right type and a wrong value. */
  invalid(key: string, cause: string): FormatError {
    const value = this.raw[key]
    const shown = typeof value === "string" ? ` ${quote(value)}` : ""
    return new FormatError("field-value", `${this.#pathOf(key)}${shown} ${cause}`, {
      details: { field: key },
    })
  }

  string(key: string, fallback?: string): string {
    const value = this.has(key) ? this.raw[key] : fallback
    if (typeof value !== "string") throw this.#wrong(key, "a string")
    return value
  }

  /** A non-negative integer that JavaScript holds exactly. */
  integer(key: string): number {
    const value = this.raw[key]
    if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value
    throw this.#wrong(key, "a whole number from 0 to 2^53 - 1, in plain digits")
  }

  array(key: string, fallback?: []): readonly unknown[] {
    const value = this.has(key) ? this.raw[key] : fallback
    if (!Array.isArray(value)) throw this.#wrong(key, "an array")
    return value
  }

  strings(key: string, fallback?: []): readonly string[] {
    const values = this.array(key, fallback)
    if (values.every((value) => typeof value === "string")) return values
    throw this.#wrong(key, "an array of strings")
  }

  object(key: string): Fields {
    if (!this.has(key)) throw this.#wrong(key, "an object")
    return new Fields(this.raw[key], key, this)
  }

  objects(key: string, fallback?: []): Fields[] {
    return this.array(key, fallback).map((value, index) => new Fields(value, key, this, index))
  }

  /** Refuses a document of any schema version but 1. */
  checkSchemaVersion(): void {
    const version = this.integer("schema_version")
    if (version === 1) return
    throw new FormatError("schema-version", `${this.#path()} has schema version ${version}, not 1`)
  }
}
