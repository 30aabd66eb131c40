/**
 * One package on two cores: a second thread decompresses, while the job hashes, parses and writes.
 *
 * @module
 */
import { SystemError } from "@peipkg/errors"
import type { Engine } from "@peipkg/format/archive"
import { Channel } from "./channel.ts"
import type { Ports, Work } from "./work.ts"

/** The second thread's job. It ends when the channel is closed. */
export function* decode({ engine }: Ports, memory: SharedArrayBuffer): Work<void> {
  const channel = new Channel(memory)
  const send = (bytes: Uint8Array): unknown =>
    channel.until(() => (bytes = channel.output.write(bytes)).length === 0)
  while (channel.until(() => channel.input.length > 0)) {
    const [frame, codec] = [channel.frame, engine.decodeFrame(send, false)]
    try {
      while (channel.until(() => channel.input.length > 0) && channel.frame === frame) {
        channel.input.read((bytes) => codec.push(bytes))
        yield 0
      }
    } finally {
      codec.close()
    }
  }
}

/** An engine whose frames {@link decode} decompresses. Output lags behind input until `finish`. */
export function decodingThrough(memory: SharedArrayBuffer, { crypto }: Engine): Engine {
  const channel = new Channel(memory)
  return {
    crypto,
    decodeFrame(output) {
      function passOnUntil(done: () => boolean): void {
        const open = channel.until(() => {
          const result = done()
          channel.output.read(output)
          return result
        })
        if (!open) throw new SystemError("cancelled", "the decompression was stopped")
      }
      channel.beginFrame()
      return {
        push: (bytes) => passOnUntil(() => (bytes = channel.input.write(bytes)).length === 0),
        finish: () => passOnUntil(() => channel.input.length === 0),
        close() {},
      }
    },
  }
}
