import {
  allSinks,
  AuditSink,
  Authoriser,
  EventContext,
  jsonLinesSink,
  Operator,
  syslogSink,
} from "@peipkg/audit"
import { messageOf, type PeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { securityOf } from "@peipkg/kacs"

import type { Syscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import type { Services } from "@peipkg/plan/call"
import type { SignerBackend } from "@peipkg/signers"
import { Signers } from "@peipkg/signers/service"
import { Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { Transport, transportLayer } from "@peipkg/transport"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { clockOf, fetchersOf, signersOf, sinkOf } from "./plugins/adapt.ts"
import { type Plugin, pluginError } from "./plugins/plugin.ts"

function signersService(backends: Record<string, SignerBackend>): Signers["Service"] {
  const signers = (): Promise<typeof import("@peipkg/signers")> => import("@peipkg/signers")
  return {
    open: (key) => attemptAsync(async () => (await signers()).openSigner(key, backends)),
    publicKey: (key, raw) =>
      attemptAsync(async () => (await signers()).readPublicKey(key, backends, { raw })),
  }
}

/** KMES on Peios, and `var/log/peipkg/audit.jsonl` elsewhere. */
function defaultSink(store: Store): AuditSink["Service"] {
  const file = jsonLinesSink((line) => {
    using log = store.make("log")
    const fd = log.open("audit.jsonl", "append")
    try {
      store.sys.write(fd, Buffer.from(line))
      store.sys.fsync(fd)
    } finally {
      store.sys.close(fd)
    }
  })
  const sink = attemptAsync(async () =>
    securityOf(store.sys).kind === "peios"
      ? (await import("@peipkg/kacs/kmes")).kmesSink(store.sys)
      : file,
  )
  return { emit: (event) => Effect.flatMap(sink, ({ emit }) => emit(event)) }
}

function rootServices(root: string, sys: Syscalls): Context.Context<Root | AuditSink | Operator> {
  const store = new Store(root, sys)
  return Context.make(Root, store).pipe(
    Context.add(AuditSink, defaultSink(store)),
    Context.add(Operator, { identity: attempt(() => securityOf(sys).operator()) }),
  )
}

/**
 * The services for one root. In rising precedence: the defaults, ports already in the environment,
 * then each plugin's layer, which may use the services before it.
 */
export function buildServices(
  root: string,
  plugins: readonly Plugin[],
  syslog: readonly string[],
): Effect.Effect<Context.Context<Services>, PeipkgError, Scope.Scope> {
  return Effect.gen(function* () {
    const portable = (yield* Layer.build(transportLayer({ schemes: fetchersOf(plugins) }))).pipe(
      Context.add(EventContext, {
        root: Effect.map(Effect.serviceOption(Root), (found) =>
          found._tag === "Some" ? found.value.root : root,
        ),
      }),
      Context.add(Signers, signersService(signersOf(plugins))),
      Context.add(Authoriser, { decide: () => Effect.succeed(false) }),
    )
    const environment = (yield* Effect.context<never>()) as Context.Context<Services>
    let chosen = Context.pick(
      Root,
      Transport,
      AuditSink,
      Operator,
      Authoriser,
      Signers,
    )(environment).pipe(Context.add(Kernel, yield* Kernel))
    const current = (): Context.Context<Services> =>
      Context.mergeAll(portable, rootServices(root, Context.get(chosen, Kernel)), chosen)

    const realClock = yield* Clock.Clock
    for (const plugin of plugins) {
      if (plugin.clock)
        chosen = Context.add(chosen, Clock.Clock, yield* attempt(() => clockOf(plugin, realClock)))
      if (plugin.layer === undefined) continue
      const built = yield* Layer.build(plugin.layer as Layer.Layer<never, unknown, Services>).pipe(
        Effect.provideContext(current()),
        Effect.catchCause((cause) =>
          Effect.fail(
            pluginError(plugin.name, `its layer failed: ${messageOf(Cause.squash(cause))}`),
          ),
        ),
      )
      chosen = Context.merge(chosen, built)
    }

    const services = current()
    const further = [
      ...(yield* attempt(() => syslog.map((url) => syslogSink(url)))),
      ...plugins.filter(({ audit }) => audit).map(sinkOf),
    ]
    return further.length === 0
      ? services
      : Context.add(services, AuditSink, allSinks([Context.get(services, AuditSink), ...further]))
  })
}
