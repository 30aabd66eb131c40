import { isUtf8 } from "node:buffer"
import { decode } from "@msgpack/msgpack"
import { KMES } from "@peipkg/kacs/abi"
import { type Errno, errnoError } from "@peipkg/linux"
import { integer, pointed, type Word } from "./memory.ts"
import type { State } from "./state.ts"
import { holds, type Token } from "./token.ts"

/** The settings of KMES (PSD-003). The defaults are the kernel's. */
export interface KmesLimits {
  /** Bytes of header, type and payload. */
  readonly maxEventSize: number
  /** Bytes. When the ring is full, the oldest events are overwritten. */
  readonly bufferCapacity: number
  readonly maxNestingDepth: number
  readonly eventsPerSecond: number
}

const DEFAULT_LIMITS: KmesLimits = {
  maxEventSize: KMES.maxEventSize,
  bufferCapacity: 4 << 20,
  maxNestingDepth: 32,
  eventsPerSecond: 10_000,
}

/** The keys of an event's map, or else its `payload`, with the type from its header. */
export interface KmesEvent {
  readonly type: string
  readonly [key: string]: unknown
}

interface Stored {
  readonly type: string
  readonly size: number
  /** The capacity of the ring at the time. */
  readonly ring: number
  /** Base64. */
  readonly payload: string
}

function fail(errno: Errno): never {
  throw errnoError(errno, "kmes_emit")
}

const decodePayload = (payload: Uint8Array): unknown => decode(payload, { mapKeyConverter: String })

const isMap = (value: unknown): value is object =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype

function nestsWithin(value: unknown, depth: number): boolean {
  if (!Array.isArray(value) && !isMap(value)) return true
  return depth > 0 && Object.values(value).every((item) => nestsWithin(item, depth - 1))
}

function wellFormed(payload: Uint8Array, depth: number): boolean {
  try {
    return nestsWithin(decodePayload(payload), depth)
  } catch {
    return false
  }
}

/** Call 1090 for one process. `now` gives milliseconds, for the rate limit. */
export function kmesEmitter(
  state: State,
  token: Token,
  settings: Partial<KmesLimits> = {},
  now: () => number = () => performance.now(),
): (args: readonly Word[]) => number {
  const limits = { ...DEFAULT_LIMITS, ...settings }
  const rate = limits.eventsPerSecond
  let bucket = { tokens: rate, at: now() }

  return (args) => {
    if (!holds(token, "SeAuditPrivilege")) fail("EPERM")
    const at = now()
    bucket = { tokens: Math.min(rate, bucket.tokens + ((at - bucket.at) * rate) / 1000), at }
    const limited = !holds(token, "SeTcbPrivilege")
    if (limited && bucket.tokens < 1) fail("EAGAIN")

    const [typeLength, payloadLength] = [integer(args[1]) & 0xffff, integer(args[3])]
    if (typeLength === 0) fail("EINVAL")
    const size = KMES.headerSize + typeLength + payloadLength
    if (size > Math.min(limits.maxEventSize, limits.bufferCapacity / 2)) fail("ENOSPC")
    const [type, payload] = [pointed(args[0], typeLength), pointed(args[2], payloadLength)]
    if (!isUtf8(type) || !wellFormed(payload, limits.maxNestingDepth)) fail("EINVAL")

    if (limited) bucket.tokens--
    state.append("events", {
      type: type.toString(),
      size,
      ring: limits.bufferCapacity,
      payload: payload.toString("base64"),
    } satisfies Stored)
    return 0
  }
}

/** The events that the ring still holds, oldest first. */
export function readEvents(state: State): KmesEvent[] {
  const stored = state.records<Stored>("events")
  let room = stored.at(-1)?.ring ?? 0
  const newestLost = stored.findLastIndex(({ size }) => (room -= size) < 0)
  return stored.slice(newestLost + 1).map(({ type, payload }) => {
    const value = decodePayload(Buffer.from(payload, "base64"))
    return isMap(value) ? { ...value, type } : { type, payload: value }
  })
}
