import type { ErrorCode, ErrorTag } from "./codes.ts"
import { redact } from "./redact.ts"

/** An error as plain data, for `--json` and for crossing between threads. */
export interface ErrorJson {
  readonly tag: string
  readonly code: string
  readonly message: string
  readonly hint: string
  readonly details: Readonly<Record<string, unknown>>
}

export interface ErrorExtras {
  /** Replaces the code's usual next step. */
  readonly hint?: string | undefined
  /** Facts for programs, such as the paths or packages concerned. */
  readonly details?: Readonly<Record<string, unknown>> | undefined
  readonly cause?: unknown
}

type Own<Known extends string> = NoInfer<Known> | (string & {})

/** Left to itself, `instanceof` would give the base class's code the type `any`. */
type InstanceOf<Class> = Class extends { prototype: infer Instance extends { code: unknown } }
  ? 0 extends 1 & Instance["code"]
    ? PeipkgError
    : Instance
  : never

const BRAND = Symbol.for("peipkg/error")

/** The base of every error. Credentials in URLs are removed as it is built. */
export class PeipkgError<
  Code extends string = ErrorCode,
  Tag extends string = ErrorTag,
> extends Error {
  /** The domain, such as `FormatError`, for `Effect.catchTag`. */
  readonly _tag: Tag
  /** Stable across releases: match on this, never on the message. */
  readonly code: Code
  /** What the operator can do next. */
  readonly hint: string
  readonly details: Readonly<Record<string, unknown>>

  /** A plugin may give a tag and a code of its own. */
  constructor(
    tag: Own<Tag>,
    code: Own<Code>,
    message: string,
    extras: ErrorExtras & { hint: string },
  ) {
    super(redact(message), extras.cause === undefined ? undefined : { cause: extras.cause })
    this.name = tag
    this._tag = tag as Tag
    this.code = code as Code
    this.hint = redact(extras.hint)
    this.details = extras.details ?? {}
    Object.defineProperty(this, BRAND, { value: true })
  }

  /** Also recognises errors from a second copy of the library, such as a plugin's. */
  static override [Symbol.hasInstance]<Class>(
    this: Class,
    value: unknown,
  ): value is InstanceOf<Class> {
    if (this !== PeipkgError) return Function.prototype[Symbol.hasInstance].call(this, value)
    return typeof value === "object" && value !== null && BRAND in value
  }

  /** The same error, of the same class, with some of what it says replaced. */
  with(changes: ErrorExtras & { readonly message?: string }): PeipkgError<Code, Tag> {
    const {
      message = this.message,
      hint = this.hint,
      details = this.details,
      cause = this.cause,
    } = changes
    const error = new PeipkgError<Code, Tag>(this._tag, this.code, message, {
      hint,
      details,
      cause,
    })
    return Object.setPrototypeOf(error, Object.getPrototypeOf(this) as object) as typeof error
  }

  /** The same error, its message led by what it is about: `plumd 0.9-1: …`. */
  about(subject: string): PeipkgError<Code, Tag> {
    if (this.message.startsWith(`${subject}: `)) return this
    return this.with({ message: `${subject}: ${this.message}` })
  }

  toJSON(): ErrorJson {
    const { _tag: tag, code, message, hint, details } = this
    return { tag, code, message, hint, details }
  }
}

export interface ErrorClass<Tag extends string, Code extends string> {
  new (code: Code, message: string, extras?: ErrorExtras): PeipkgError<Code, Tag>
  /** Every code of this domain, with its usual next step. */
  readonly hints: Readonly<Record<Code, string>>
}

/**
 * Declares a domain's error class from its codes and their next steps.
 *
 * ```ts
 * class LockError extends defineError("LockError", { locked: "Wait, then try again." }) {}
 * ```
 */
export function defineError<const Tag extends string, const Code extends string>(
  tag: Tag,
  hints: Readonly<Record<Code, string>>,
): ErrorClass<Tag, Code> {
  return class extends PeipkgError<Code, Tag> {
    static readonly hints = hints
    constructor(code: Code, message: string, extras: ErrorExtras = {}) {
      super(tag, code, message, { ...extras, hint: extras.hint ?? hints[code] })
    }
  }
}

/** The inverse of {@link PeipkgError.toJSON}. */
export function reviveError({ tag, code, message, hint, details }: ErrorJson): PeipkgError {
  return new PeipkgError(tag, code, message, { hint, details })
}
