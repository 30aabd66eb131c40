/**
 * The audit sink for Peios, which emits through `kmes_emit`.
 *
 * @module
 */
import { setTimeout as sleep } from "node:timers/promises"
import { encode } from "@msgpack/msgpack"
import type { AuditEvent, AuditSink } from "@peipkg/audit"
import { errnoOf, messageOf } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import type { Syscalls } from "@peipkg/linux"
import { CALL, KMES } from "./abi.ts"
import { KacsError } from "./errors.ts"
import { splitEvent } from "./split_event.ts"

/** Together just over the second for which the kernel counts a process's events. */
const RETRY_DELAYS = [5, 20, 75, 300, 700]

/** Returns false if the event is too large, by the default limit or the kernel's own. */
async function send(sys: Syscalls, type: Uint8Array, payload: Uint8Array): Promise<boolean> {
  if (KMES.headerSize + type.length + payload.length > KMES.maxEventSize) return false
  for (let attempt = 0; ; attempt++) {
    try {
      sys.syscall(CALL.kmesEmit, type, type.length, payload, payload.length)
      return true
    } catch (cause) {
      const errno = errnoOf(cause)
      if (errno === "ENOSPC") return false
      if (errno === "EPERM") {
        const message = "emitting to KMES takes SeAuditPrivilege, which this token lacks"
        const hint = "Have SeAuditPrivilege granted to the operator, and enabled."
        throw new KacsError("kmes-refused", message, { hint, cause })
      }
      if (errno !== "EAGAIN" || attempt === RETRY_DELAYS.length) {
        throw new KacsError("kmes-refused", `kmes_emit failed: ${messageOf(cause)}`, { cause })
      }
      await sleep(RETRY_DELAYS[attempt])
    }
  }
}

async function emit(sys: Syscalls, event: AuditEvent): Promise<void> {
  const type = Buffer.from(event.type)
  const waiting = [event]
  let part = 1
  for (let next; (next = waiting.pop());) {
    // The limit is learnt only by being refused, so the number of parts is not known beforehand.
    const marks = next === event ? {} : { part, last_part: waiting.length === 0 }
    if (await send(sys, type, encode({ ...next, ...marks }))) {
      part++
      continue
    }
    const pair = splitEvent(next)
    if (pair === undefined) throw new KacsError("kmes-refused", "the event is too large for KMES")
    waiting.push(pair[1], pair[0])
  }
}

/**
 * Emits each event as one MessagePack map. An event that is too large goes in several, each with
 * every key, a `part` that counts from 1 and a `last_part` flag. Joining their `packages` and their
 * `reason`s gives the original's.
 */
export function kmesSink(sys: Syscalls): AuditSink["Service"] {
  return { emit: (event) => attemptAsync(() => emit(sys, event)) }
}
