import { setImmediate } from "node:timers/promises"
import type { Spool } from "@peipkg/transport"
import { PIECE_BYTES } from "./scheme.ts"

/** Gives `use` a spool's content through one buffer, and lets other work run in between. */
export async function readSpool(
  spool: Spool,
  signal: AbortSignal,
  use: (piece: Uint8Array) => unknown,
): Promise<void> {
  const buffer = Buffer.allocUnsafeSlow(Math.min(PIECE_BYTES, spool.size()))
  for (let at = 0, read; (read = spool.read(buffer, at)) > 0; at += read) {
    use(buffer.subarray(0, read))
    await setImmediate(undefined, { signal })
  }
}
