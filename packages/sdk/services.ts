import { allSinks, AuditSink, Authoriser, EventContext, Operator } from "@peipkg/audit"
import { HashStoreBackends } from "@peipkg/chunks/backend"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { securityOf } from "@peipkg/kacs"
import { Kernel } from "@peipkg/linux/kernel"
import type { Operation, Services } from "@peipkg/plan/call"
import { ChangeHooks } from "@peipkg/plan/hooks"
import type { SignerBackend } from "@peipkg/signers"
import { Signers } from "@peipkg/signers/service"
import { Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { fetchThrough, rememberingOutages, Transport, transportLayer } from "@peipkg/transport"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { defaultSink } from "./default_sink.ts"
import { clockOf, hashStoresOf, signersOf, transportsOf } from "./plugins/adapt.ts"
import { auditFeed } from "./plugins/audit_feed.ts"
import { changeHooksOf } from "./plugins/change_hooks.ts"
import { causesOf, type LoadedPlugin, pluginError } from "./plugins/failure.ts"
import type { Plugins } from "./plugins/load.ts"

/** The keys of the ports. They are named here so that no start has to load their modules. */
const PORT = /^peipkg\/|^effect\/(?:Clock|FileSystem|process\/ChildProcessSpawner)$/

const portsIn = (environment: Context.Context<never>): Context.Context<never> =>
  Context.makeUnsafe(new Map([...environment.mapUnsafe].filter(([key]) => PORT.test(key))))

/** Of two backends for one scheme, the later plugin's wins. */
const merged = <A>(tables: readonly Readonly<Record<string, A>>[]): Record<string, A> =>
  Object.fromEntries(tables.flatMap((table) => Object.entries(table)))

function signersService(backends: Record<string, SignerBackend>): Signers["Service"] {
  const loaded = Effect.promise(async () => (await import("@peipkg/signers")).signersWith(backends))
  return {
    open: (key) => Effect.flatMap(loaded, ({ open }) => open(key)),
    publicKey: (key, raw) => Effect.flatMap(loaded, ({ publicKey }) => publicKey(key, raw)),
  }
}

/** An operation may work on another root than the opened one, as the build of an image does. */
const rootAtHand = (opened: Store): Effect.Effect<Store> =>
  Effect.map(
    Effect.serviceOption(Root),
    Option.getOrElse(() => opened),
  )

function rootServices(
  root: string,
  ports: Context.Context<never>,
): Context.Context<Root | AuditSink | Operator> {
  const sys = Context.get(ports, Kernel)
  const store = new Store(root, sys)
  return Context.make(Root, store).pipe(
    Context.add(AuditSink, defaultSink(rootAtHand(store))),
    Context.add(Operator, { identity: attempt(() => securityOf(sys).operator()) }),
  )
}

function buildLayer(
  loaded: LoadedPlugin,
  before: Context.Context<Services>,
): Effect.Effect<Context.Context<never>, PeipkgError, Scope.Scope> {
  return Layer.build(loaded.plugin.layer as Layer.Layer<never, unknown, Services>).pipe(
    Effect.provideContext(before),
    Effect.catchCause((cause) => {
      const thrown = Cause.squash(cause)
      return Effect.fail(pluginError(loaded, `its layer failed: ${causesOf(thrown)}`, thrown))
    }),
  )
}

/**
 * Builds the services for one root, and gives the function that runs an operation with them. In
 * rising precedence: the defaults, ports already in the environment, then each plugin's layer, which
 * may use the services before it.
 */
export const buildServices = Effect.fn("buildServices")(function* (
  root: string,
  plugins: Plugins,
  remark: string | undefined,
) {
  const { all } = plugins
  const defaults = (yield* Layer.build(transportLayer({ schemes: all.map(transportsOf) }))).pipe(
    Context.add(Signers, signersService(merged(all.map(signersOf)))),
    Context.add(HashStoreBackends, merged(all.map(hashStoresOf))),
    Context.add(Authoriser, { decide: () => Effect.succeed(false) }),
  )
  let ports = portsIn(yield* Effect.context<never>())
  const current = (): Context.Context<Services> =>
    Context.mergeAll(defaults, rootServices(root, ports), ports)
  // Taken before the layers, since a medium's serves nothing but the medium.
  const fetch = fetchThrough(Context.get(current(), Transport), true)

  const realClock = yield* Clock.Clock
  for (const loaded of all) {
    const { clock, layer } = loaded.plugin
    if (clock)
      ports = Context.add(ports, Clock.Clock, yield* attempt(() => clockOf(loaded, realClock)))
    if (layer) ports = Context.merge(ports, yield* buildLayer(loaded, current()))
  }

  const [base, closed] = [current(), yield* Effect.abortSignal]
  const opened = Context.get(base, Root)
  const atHand = rootAtHand(opened)
  const path = Effect.map(atHand, (each) => each.root)
  const sink = Context.get(base, AuditSink)
  const feed = auditFeed(plugins, { opened, atHand, fetch, closed })
  const services = base.pipe(
    Context.add(EventContext, { root: path, remark }),
    Context.add(
      ChangeHooks,
      changeHooksOf(Context.get(base, ChangeHooks), all, { root: path, closed }),
    ),
    Context.add(AuditSink, feed ? allSinks([sink, feed]) : sink),
  )
  const provide = <A>(operation: Operation<A>): Effect.Effect<A, PeipkgError> =>
    Effect.provideContext(rememberingOutages(feed?.around(operation) ?? operation), services)
  return { provide, services }
})
