import { hash, randomUUID } from "node:crypto"
import { AuditError } from "./errors.ts"
import { type AuditEvent, parseEvent } from "./event.ts"

/** How many events wait for one sink. Past this, the oldest are dropped. */
export const BACKLOG_LIMIT = 1000

/** A directory of small files. Writing one is atomic and durable. */
export interface Folder {
  list(): string[]
  /** `undefined` if the file is gone. */
  read(name: string): string | undefined
  write(name: string, text: string): void
  remove(name: string): void
}

const DIGITS = 12

/** The event, saying that `count` more were lost just before it. */
export function afterGap(event: AuditEvent, count: number): AuditEvent {
  return count === 0 ? event : { ...event, dropped_before: (event.dropped_before ?? 0) + count }
}

/**
 * The events that one sink has yet to take. Each is a file whose name sorts by its turn, so
 * processes share a backlog without a lock: at worst, two deliver the same event.
 */
export class Backlog {
  readonly #folder: Folder
  readonly #prefix: string

  constructor(folder: Folder, sink: string) {
    this.#folder = folder
    this.#prefix = `${sink.replace(/[^\w-]/g, "_").slice(0, 40)}.${hash("sha256", sink).slice(0, 8)}.`
  }

  /** The names of the waiting events, oldest first. */
  names(): string[] {
    const own = (name: string): boolean => name.startsWith(this.#prefix) && name.endsWith(".json")
    return this.#folder.list().filter(own).sort()
  }

  /** Returns the event's name. */
  add(event: AuditEvent): string {
    const last = Number.parseInt(this.names().at(-1)?.slice(this.#prefix.length) ?? "") || 0
    const name = `${this.#prefix}${String(last + 1).padStart(DIGITS, "0")}.${randomUUID()}.json`
    this.#folder.write(name, JSON.stringify(event))
    return name
  }

  /** `undefined` if another process has delivered it. */
  read(name: string): AuditEvent | "damaged" | undefined {
    const text = this.#folder.read(name)
    try {
      return text === undefined ? undefined : parseEvent(text)
    } catch (error) {
      if (error instanceof AuditError) return "damaged"
      throw error
    }
  }

  remove(name: string): void {
    this.#folder.remove(name)
  }

  /** Drops what is over the limit, and says how many. The oldest that stays carries the count. */
  trim(): number {
    const names = this.names()
    const excess = names.slice(0, Math.max(0, names.length - BACKLOG_LIMIT))
    const first = names[excess.length]
    if (excess.length === 0 || first === undefined) return 0
    const earlier = excess
      .map((name) => this.read(name))
      .reduce(
        (sum, event) => sum + (typeof event === "object" ? (event.dropped_before ?? 0) : 0),
        0,
      )
    const oldest = this.read(first)
    if (typeof oldest === "object") {
      this.#folder.write(first, JSON.stringify(afterGap(oldest, excess.length + earlier)))
    }
    for (const name of excess) this.remove(name)
    return excess.length
  }

  /** Gives every event to each of `others`, and is then empty. */
  moveTo(others: readonly Backlog[]): void {
    for (const name of this.names()) {
      const event = this.read(name)
      if (typeof event === "object") for (const other of others) other.add(event)
      this.remove(name)
    }
  }
}
