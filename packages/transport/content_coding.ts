import { pipeline, Readable, type Transform } from "node:stream"
import { createGunzip, createZstdDecompress } from "node:zlib"
import { quote } from "@peipkg/text"
import { TransportError } from "./errors.ts"
import { showUrl } from "./url.ts"

const DECODERS = { gzip: createGunzip, zstd: createZstdDecompress } satisfies Record<
  string,
  () => Transform
>
type Coding = keyof typeof DECODERS

/**
 * The coding to undo, if any. Object stores label files with codings that they do not have, such as
 * `aws-chunked`, or `zstd` for a package, so the rest are left for the hash or signature to judge.
 */
export function codingOf(label: string, accepted: string): Coding | undefined {
  const names = label.toLowerCase().split(/\s*,\s*/)
  if (names.includes("gzip") || names.includes("x-gzip")) return "gzip"
  return names.includes("zstd") && accepted.includes("zstd") ? "zstd" : undefined
}

async function* inflated(
  body: AsyncIterable<Uint8Array>,
  coding: Coding,
  url: URL,
): AsyncGenerator<Uint8Array> {
  try {
    yield* pipeline(Readable.from(body, { objectMode: false }), DECODERS[coding](), () => {})
  } catch (error) {
    if (!/^Z(?:STD)?_/.test(String((error as { code?: unknown }).code))) throw error
    const message = `${showUrl(url)} came in ${quote(coding)}, but does not decode`
    throw new TransportError("response-invalid", message)
  }
}

/** A coding that was not asked for is undone only if the body really starts like it. */
export async function* decoded(
  body: Readable,
  coding: Coding,
  accepted: string,
  url: URL,
): AsyncGenerator<Uint8Array> {
  const pieces = body[Symbol.asyncIterator]() as AsyncIterableIterator<Uint8Array>
  const first = await pieces.next()
  if (first.done) return
  async function* whole(start: Uint8Array): AsyncGenerator<Uint8Array> {
    yield start
    yield* pieces
  }
  const coded = accepted.includes(coding) || first.value[0] === 0x1f
  yield* coded ? inflated(whole(first.value), coding, url) : whole(first.value)
}
