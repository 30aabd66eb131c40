import { type Fetcher, PIECE_BYTES, type Reply, type Sender } from "./reply.ts"

const BODILESS = [204, 205, 304]

/** Reads a stream, through one reused buffer if it is a byte stream. */
function readStream(stream: ReadableStream<Uint8Array>): Pick<Reply, "body" | "close"> {
  let reader: ReadableStreamBYOBReader | ReadableStreamDefaultReader<Uint8Array>
  try {
    reader = stream.getReader({ mode: "byob" })
  } catch {
    reader = stream.getReader()
  }
  async function* pieces(): AsyncGenerator<Uint8Array> {
    for (let buffer: ArrayBuffer | undefined; ;) {
      const { done, value } = await (reader instanceof ReadableStreamBYOBReader
        ? reader.read(new Uint8Array(buffer ?? new ArrayBuffer(PIECE_BYTES)))
        : reader.read())
      if (done) return
      if (!(value instanceof Uint8Array)) throw new TypeError("the body is not made of bytes")
      yield value
      buffer = value.buffer as ArrayBuffer
    }
  }
  return { body: pieces(), close: () => void reader.cancel().catch(() => {}) }
}

export function senderOf(fetcher: Fetcher): Sender {
  return async (url, options) => {
    const { status, headers, body } = await fetcher(new URL(url), options)
    const content = body === null ? { body: [], close: (): void => {} } : readStream(body)
    return { status, headers: new Map(headers), ...content }
  }
}

function streamOf(reply: Reply): ReadableStream<Uint8Array> {
  const pieces = (async function* () {
    yield* reply.body
  })()
  let rest: Uint8Array = Uint8Array.of()
  return new ReadableStream({
    type: "bytes",
    autoAllocateChunkSize: PIECE_BYTES,
    async pull(controller) {
      while (rest.length === 0) {
        const next = await pieces.next().catch((error: unknown) => {
          reply.close()
          throw error
        })
        if (next.done) {
          reply.close()
          controller.close()
          return controller.byobRequest?.respond(0)
        }
        rest = next.value
      }
      const request = controller.byobRequest
      // With autoAllocateChunkSize, a pull lacks its request only once the stream is cancelled.
      if (!request?.view) return
      const { buffer, byteOffset, byteLength } = request.view
      const taken = rest.subarray(0, byteLength)
      new Uint8Array(buffer, byteOffset).set(taken)
      rest = rest.subarray(taken.length)
      request.respond(taken.length)
    },
    cancel: () => reply.close(),
  })
}

export function responseOf(reply: Reply): Response {
  const init = { status: reply.status, headers: [...reply.headers] }
  if (!BODILESS.includes(reply.status)) return new Response(streamOf(reply), init)
  reply.close()
  return new Response(null, init)
}

export function fetcherOf(send: Sender): Fetcher {
  return async (url, options) => responseOf(await send(url, options))
}
