/**
 * The whole plugin interface. A module's default export is a {@link Plugin}, or a
 * {@link PluginFactory} if it takes options. A plugin runs with all of the operator's authority.
 *
 * What a member throws is reported as `plugin-broken`, with the plugin's name, file and line. A
 * `PeipkgError` passes through as it is.
 *
 * @module
 */
import type { RecordedEvent } from "@peipkg/audit/public"
import type { HashStoreBackend } from "@peipkg/chunks/public"
import type { Outcome, Plan } from "@peipkg/plan"
import type { SignerBackend } from "@peipkg/signers"
import type { Fetch, SchemeHandler } from "@peipkg/transport/public"
import type * as Layer from "effect/Layer"

type Awaitable<A> = A | Promise<A>

/** By URL scheme, in lower case and without the colon. */
type ByScheme<A> = Readonly<Record<string, A>>

interface HookContext {
  /** The absolute path of the root that is being changed. */
  readonly root: string
  /** Aborts when peipkg stops waiting for the hook. */
  readonly signal: AbortSignal
}

interface AuditContext {
  /** Aborts after ten seconds, when the delivery counts as failed. */
  readonly signal: AbortSignal
  /** One request through peipkg's transports, so with its proxies, authorities and plugins. */
  readonly fetch: Fetch
}

/**
 * `(event, context) => unknown`. The type parameters let its author count on all that peipkg passes,
 * while a test that calls it directly passes only what it knows the sink to need.
 */
// oxlint-disable-next-line typescript/no-explicit-any
type AuditHandler = <Event extends RecordedEvent = any, Context extends AuditContext = any>(
  event: NoInfer<Event>,
  ...context: NoInfer<Context>[]
) => unknown

/** A verb of the `peipkg` command. */
export interface PluginCommand<System> {
  /** One line for the help. */
  readonly summary: string
  /** `system` is the opened root, and `args` is what follows the verb, less the global flags. */
  run(system: System, args: string[]): unknown
}

/** A site's additions to peipkg. Plugins take their turns in the order in which they were named. */
export interface Plugin<System = never> {
  /** Names it in messages, and its audit backlog from one run to the next. */
  readonly name: string

  /**
   * Sees every plan, by every route, dry runs too. A string refuses it with the code
   * `policy-refused`, whatever is authorised; so does `false`.
   */
  readonly approve?: ((plan: Plan) => Awaitable<string | boolean | null | void>) | undefined

  /** Every package is verified and nothing is written. A throw stops the change. */
  readonly beforeTransaction?: ((plan: Plan, context: HookContext) => unknown) | undefined

  /** The change is committed, so a throw only warns, as do five minutes without an answer. */
  readonly afterTransaction?: ((outcome: Outcome, context: HookContext) => unknown) | undefined

  /**
   * Receives every event, at least once and in order. After a throw, that event and the later ones
   * wait in the root, and are offered again at the next event or the next run.
   */
  readonly audit?: AuditHandler | undefined

  /**
   * Answers one request: 200 with the whole file, 206 with the rest from `offset`, or 404. It may
   * call `next(url, { headers, cert, key, ca })` to reach the earlier plugin or the built-in, for
   * that request alone: a redirect is a new request. Limits, retries and verification lie above it.
   */
  readonly transports?: ByScheme<SchemeHandler> | undefined

  /** Opens a store of chunks that is more than `<url>/<hash>`, or that a publisher can write to. */
  readonly hashStores?: ByScheme<HashStoreBackend> | undefined

  /** Opens the Ed25519 key that a URI names. Each signature is verified before it is used. */
  readonly signers?: ByScheme<SignerBackend> | undefined

  /** New verbs, by name. None can replace a built-in one. */
  readonly commands?: Readonly<Record<string, PluginCommand<System>>> | undefined

  /** The date and time. Waits and time-outs stay with the real clock. */
  readonly clock?: (() => Date) | undefined

  /** Any Effect layer. The services that it provides replace the default ones. */
  readonly layer?: Layer.Any | undefined
}

/**
 * Makes a plugin from its `options` in host.toml, or from `{}` if it has none. Relative paths among
 * them start at `directory`, which is that file's.
 */
export type PluginFactory<Options, System = never> = (
  options: Options,
  context: { readonly directory: string },
) => Awaitable<Plugin<System>>
