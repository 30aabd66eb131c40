import { messageOf } from "@peipkg/errors"
import { plural } from "@peipkg/text"
import { afterGap, type Backlog, BACKLOG_LIMIT } from "./backlog.ts"
import type { AuditEvent } from "./event.ts"

/** Gives a sink one event, and settles within a bounded time. */
export type Send = (event: AuditEvent) => Promise<void>

export interface Warning {
  readonly code: "audit-sink-failed" | "audit-events-dropped"
  readonly message: string
}

/** An event that has just happened, with its name in the backlog if it is written there. */
export interface Fresh {
  readonly event: AuditEvent
  readonly name?: string
}

/** A long backlog and a slow sink must not hold a command for longer than this. */
const CATCH_UP_MS = 30_000

/** Writes the event down before any sink sees it, so that a crash cannot lose it. */
export function enqueue(backlog: Backlog, event: AuditEvent): Fresh {
  try {
    return { event, name: backlog.add(event) }
  } catch {
    // A read-only or full root still has its events sent, once.
    return { event }
  }
}

function orElse<A>(fallback: A, work: () => A): A {
  try {
    return work()
  } catch {
    return fallback
  }
}

/** Sends the waiting events in order, up to the first failure, which it throws. */
async function drain(
  backlog: Backlog,
  send: Send,
  fresh: Fresh | undefined,
  onDamaged: (name: string) => void,
): Promise<void> {
  const deadline = performance.now() + CATCH_UP_MS
  const passed: string[] = []
  for (const name of orElse([], () => backlog.names())) {
    if (performance.now() > deadline)
      throw new Error(`catching up took over ${CATCH_UP_MS / 1000} s`)
    const event = name === fresh?.name ? fresh.event : orElse("damaged", () => backlog.read(name))
    if (event === undefined) continue
    if (event === "damaged") {
      passed.push(name)
      continue
    }
    await send(afterGap(event, passed.length))
    for (const damaged of passed) onDamaged(damaged)
    for (const done of [...passed.splice(0), name]) orElse(undefined, () => backlog.remove(done))
  }
  if (fresh && fresh.name === undefined) await send(fresh.event)
}

/** Brings the sink that `label` names up to date, as far as it allows. Returns what the operator must hear. */
export async function deliver(
  label: string,
  backlog: Backlog,
  send: Send,
  fresh?: Fresh,
): Promise<Warning[]> {
  const warnings: Warning[] = []
  const dropped = (message: string): void =>
    void warnings.push({ code: "audit-events-dropped", message })
  try {
    await drain(backlog, send, fresh, (name) =>
      dropped(`${label} will not get the event in ${name}, which is damaged`),
    )
  } catch (error) {
    const kept = fresh && fresh.name === undefined ? enqueue(backlog, fresh.event) : fresh
    const lost = orElse(0, () => backlog.trim())
    const waiting = orElse(0, () => backlog.names().length)
    const fate =
      kept && kept.name === undefined
        ? `the ${kept.event.type} event is lost to it, since this root cannot be written`
        : `${plural(waiting, "event waits", "events wait")} for the next run`
    warnings.push({ code: "audit-sink-failed", message: `${messageOf(error)}; ${fate}` })
    if (lost > 0) {
      dropped(
        `the backlog of ${label} is full at ${BACKLOG_LIMIT} events, so it will never get the oldest ${plural(lost, "event")}`,
      )
    }
  }
  return warnings
}
