/**
 * Audit events to the plugins' sinks, at least once and in order. What a sink has not taken waits
 * under the opened root, in `var/log/peipkg/outbox`.
 *
 * @module
 */
import {
  type AuditEvent,
  Backlog,
  deliver,
  enqueue,
  type Folder,
  type Fresh,
  warn,
} from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import type { Directory } from "@peipkg/linux"
import type { Store } from "@peipkg/store"
import type { Fetch } from "@peipkg/transport"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { causesOf, type LoadedPlugin, onBehalfOf, pluginError } from "./failure.ts"
import type { Plugins } from "./load.ts"
import { within } from "./waiting.ts"

const OUTBOX = "outbox"
const MAX_EVENT_BYTES = 64 * 2 ** 20
/** Holds the events of runs without the host's plugins, whose sinks are not known until they load. */
const SKIPPED = "--no-plugins"

const TIMEOUT_MS = 10_000
/** A run with no event of its own, such as a query, has less patience. */
const QUIET_TIMEOUT_MS = 2000
/** A sink that took this long to fail is not waited for again in the same operation. */
const SLOW_MS = 1000

function outboxOf(store: Store): Folder {
  function ifPresent<A>(work: (outbox: Directory) => A): A | undefined {
    using log = store.find("log")
    using outbox = log?.stat(OUTBOX) && log.child(OUTBOX)
    return outbox && work(outbox)
  }
  return {
    list: () => ifPresent((outbox) => outbox.list()) ?? [],
    read(name) {
      const bytes = ifPresent((outbox) => outbox.readFile(name, MAX_EVENT_BYTES))
      return bytes && new TextDecoder().decode(bytes)
    },
    write(name, text) {
      using log = store.make("log")
      using outbox = log.descend(OUTBOX, true)
      outbox.writeFile(name, Buffer.from(text))
    },
    remove: (name) => ifPresent((outbox) => outbox.remove(name)),
  }
}

interface Sink {
  readonly loaded: LoadedPlugin
  /** Names its backlog: the plugin's name, and its place among those of that name. */
  readonly key: string
  readonly turn: Semaphore.Semaphore
}

/** The failures of the sinks that the running operation has stopped waiting for. */
const GivenUp = Context.Reference<Map<Sink, unknown> | undefined>("peipkg/GivenUpSinks", {
  defaultValue: () => undefined,
})

export interface AuditFeed {
  emit(event: AuditEvent): Effect.Effect<void>
  /** Wraps each operation. If the first has no event, the sinks still get what they missed. */
  around<A, E, R>(operation: Effect.Effect<A, E, R>): Effect.Effect<A, E, R>
}

interface Surroundings {
  readonly opened: Store
  /** The root that an event is about, which may be a scratch one. */
  readonly atHand: Effect.Effect<Store>
  readonly fetch: Fetch
  readonly closed: AbortSignal
}

export function auditFeed(
  { all, host, skipped }: Plugins,
  { opened, atHand, fetch, closed }: Surroundings,
): AuditFeed | undefined {
  const listening = all.filter(({ plugin }) => plugin.audit)
  const sinks = listening.map((loaded, index): Sink => {
    const namesakes = listening.slice(0, index).filter(({ name }) => name === loaded.name).length
    const key = namesakes === 0 ? loaded.name : `${loaded.name} ${namesakes + 1}`
    return { loaded, key, turn: Semaphore.makeUnsafe(1) }
  })
  if (sinks.length === 0 && !skipped) return undefined
  const outbox = outboxOf(opened)
  let begun = false

  const adoptSkipped = Effect.ignore(
    attempt(() => {
      const heirs = sinks.filter(({ loaded }) => host.includes(loaded))
      if (heirs.length > 0)
        new Backlog(outbox, SKIPPED).moveTo(heirs.map(({ key }) => new Backlog(outbox, key)))
    }),
  )

  const deliverTo = Effect.fnUntraced(function* (sink: Sink, backlog: Backlog, fresh?: Fresh) {
    const [{ loaded, key, turn }, givenUp] = [sink, yield* GivenUp]
    async function send(event: AuditEvent): Promise<void> {
      if (givenUp?.has(sink)) throw givenUp.get(sink)
      const started = performance.now()
      await within(fresh ? TIMEOUT_MS : QUIET_TIMEOUT_MS, closed, (signal) =>
        onBehalfOf(loaded, () => loaded.plugin.audit?.(structuredClone(event), { signal, fetch })),
      ).catch((cause: unknown) => {
        const error = pluginError(loaded, `its audit sink failed: ${causesOf(cause)}`, cause)
        if (performance.now() - started > SLOW_MS) givenUp?.set(sink, error)
        throw error
      })
    }
    return yield* turn.withPermit(
      Effect.promise(() => deliver(`plugin ${key}`, backlog, send, fresh)),
    )
  })

  const emit = Effect.fnUntraced(function* (event: AuditEvent) {
    begun = true
    yield* adoptSkipped
    if (skipped) {
      const held = new Backlog(outbox, SKIPPED)
      yield* Effect.ignore(attempt(() => (held.add(event), held.trim())))
    }
    // Work on a scratch root, such as an image's, writes to the opened one only if a sink fails.
    const writeAhead = (yield* atHand).root === opened.root
    const deliveries = sinks.map((sink) => {
      const backlog = new Backlog(outbox, sink.key)
      return deliverTo(sink, backlog, writeAhead ? enqueue(backlog, event) : { event })
    })
    const warnings = yield* Effect.all(deliveries, { concurrency: "unbounded" })
    for (const { code, message } of warnings.flat()) yield* warn(code, message)
  })

  /** Says nothing: the run that left the events behind has warned. */
  const catchUp = Effect.gen(function* () {
    if (begun) return
    begun = true
    if ((yield* attempt(() => outbox.list())).length === 0) return
    // A user who cannot strike events off would send them again at every query.
    const probe = `${crypto.randomUUID()}.probe`
    yield* attempt(() => (outbox.write(probe, ""), outbox.remove(probe)))
    yield* adoptSkipped
    const deliveries = sinks.map((sink) => deliverTo(sink, new Backlog(outbox, sink.key)))
    yield* Effect.all(deliveries, { concurrency: "unbounded" })
  }).pipe(Effect.ignore)

  return {
    emit,
    around: (operation) =>
      Effect.suspend(() =>
        Effect.provideService(Effect.ensuring(operation, catchUp), GivenUp, new Map()),
      ),
  }
}
