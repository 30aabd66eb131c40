import { ChunkError } from "@peipkg/chunks/public"
import { showUrl, TransportError } from "@peipkg/transport/public"

const MOST_BYTES = 64 * 1024

/** A small JSON object, or `{}` if the body is anything else. */
export async function jsonOf({ body }: Response): Promise<Record<string, unknown>> {
  let bytes = Buffer.alloc(0)
  for await (const piece of body ?? []) {
    bytes = Buffer.concat([bytes, piece as Uint8Array])
    if (bytes.length > MOST_BYTES) return {}
  }
  try {
    return Object(JSON.parse(bytes.toString())) as Record<string, unknown>
  } catch {
    return {}
  }
}

/** What the registry says in a refusal, ready to end a message: `: MANIFEST_INVALID: …`. */
export async function reasonOf(response: Response): Promise<string> {
  const { errors } = await jsonOf(response).catch(() => ({ errors: [] }))
  if (!Array.isArray(errors) || errors.length === 0) return ""
  const spell = (error: Record<string, unknown> | null): string =>
    [error?.code, error?.message, error?.detail]
      .filter((part) => typeof part === "string" && part)
      .join(": ")
  return `: ${errors
    .map(spell)
    .join("; ")
    .replace(/\p{C}+/gu, " ")
    .slice(0, 300)}`
}

/** A URL that a registry gave. The rules for a redirect hold for it too. */
export function onward(from: URL, reference: string | null | undefined, what: string): URL {
  const url = reference ? URL.parse(reference, from.href) : null
  if (url === null || !/^https?:$/.test(url.protocol)) {
    throw new ChunkError("registry-invalid", `${showUrl(from)} gave no HTTP address for ${what}`)
  }
  if (from.protocol === "https:" && url.protocol === "http:") {
    const message = `${showUrl(from)} leads to ${showUrl(url)}, which is not encrypted`
    throw new TransportError("url-refused", message)
  }
  return url
}
