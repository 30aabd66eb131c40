import type { AuditEvent } from "@peipkg/audit"
import type { SignerBackend } from "@peipkg/signers"
import { didYouMean, quote } from "@peipkg/text"
import type { Fetcher } from "@peipkg/transport"
import * as Layer from "effect/Layer"
import { SdkError } from "@peipkg/plan/errors"

/** A site's additions to peipkg: the default export of a plugin module. */
export interface Plugin {
  readonly name: string
  /** Receives every audit event, as well as the default sink. A failure gives a warning. */
  readonly audit?: ((event: AuditEvent) => unknown) | undefined
  /** By URL scheme. A transport supplies bytes, which are then verified like any others. */
  readonly transports?: Readonly<Record<string, Fetcher>> | undefined
  /** By key URI scheme. */
  readonly signers?: Readonly<Record<string, SignerBackend>> | undefined
  readonly clock?: (() => Date) | undefined
  /** Any Effect layer. The services that it provides replace the default ones. */
  readonly layer?: Layer.Any | undefined
}

const isFunction = (value: unknown): boolean => typeof value === "function"
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null
const bySchemes = (value: unknown): boolean =>
  isObject(value) &&
  Object.entries(value).every(
    ([scheme, each]) => /^[a-z][a-z\d+.-]*$/.test(scheme) && isFunction(each),
  )

const MEMBERS = new Map<string, [test: (value: unknown) => boolean, expected: string]>([
  ["audit", [isFunction, "a function"]],
  ["transports", [bySchemes, "an object of functions by lowercase scheme, without the colon"]],
  ["signers", [bySchemes, "an object of functions by lowercase scheme, without the colon"]],
  ["clock", [isFunction, "a function"]],
  ["layer", [Layer.isLayer, "an Effect layer"]],
])

export function pluginError(name: string, problem: string, cause?: unknown): SdkError {
  return new SdkError("plugin-broken", `plugin ${name}: ${problem}`, {
    details: { plugin: name },
    cause,
  })
}

/** `source` names it if it has no name of its own. A mistyped member would silently do nothing, so it is refused. */
export function checkPlugin(value: unknown, source: string | undefined): Plugin {
  if (!isObject(value) || typeof value.name !== "string" || value.name === "") {
    throw pluginError(
      source ?? "without a name",
      "a plugin is an object with a name, and a module's default export",
    )
  }
  const name = source === undefined ? value.name : `${value.name} (${source})`
  for (const [key, member] of Object.entries(value)) {
    if (key === "name" || member === undefined) continue
    const [test, expected] = MEMBERS.get(key) ?? []
    if (test === undefined)
      throw pluginError(
        name,
        `${quote(key)} is not a member of a plugin${didYouMean(key, MEMBERS.keys())}`,
      )
    if (!test(member)) throw pluginError(name, `${key} must be ${expected}`)
  }
  return value as unknown as Plugin
}
