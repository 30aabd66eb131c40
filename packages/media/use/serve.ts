import { join } from "node:path"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories, Offline, type Repository } from "@peipkg/index"
import type { Root } from "@peipkg/store/service"
import { type Fetcher, Transport, transportLayer } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { partsOf, readBlob } from "../blobs.ts"
import { type Blob, blobUrl, packagesOf, plainUrl } from "../contents.ts"
import type { Medium } from "../medium.ts"
import { counterpartOf } from "./counterpart.ts"

function bodyOf(medium: Medium, blob: Blob): ReadableStream<Uint8Array> {
  const pieces = readBlob(medium, blob)
  return new ReadableStream({
    pull(controller) {
      const next = pieces.next()
      if (next.done) controller.close()
      else controller.enqueue(new Uint8Array(next.value))
    },
    cancel: () => void pieces.return(undefined),
  })
}

function serve(
  medium: Medium,
  configured: readonly Repository[],
): Layer.Layer<Transport, PeipkgError> {
  const { files, contents } = medium
  const sites = contents.repositories.flatMap((copy) => {
    const blobs = new Map([...copy.documents, ...copy.packages].map((blob) => [blob.url, blob]))
    const own = counterpartOf(copy, contents, configured)?.file.base_url
    return [own ?? copy.base_url, copy.base_url].map((base) => ({ base: plainUrl(base), blobs }))
  })
  const fetcher: Fetcher = async (url) => {
    const blob = sites.map(({ base, blobs }) => blobs.get(blobUrl(url.href, base))).find(Boolean)
    return blob ? new Response(bodyOf(medium, blob)) : new Response(null, { status: 404 })
  }
  const schemes = sites.map(({ base }) => new URL(base).protocol.slice(0, -1))
  const packages = new Map(packagesOf(contents).map((blob) => [blob.hash, blob]))
  return Layer.merge(
    transportLayer({
      schemes: Object.fromEntries(
        ["file", "http", "https", ...schemes].map((scheme) => [scheme, fetcher]),
      ),
      retries: 0,
    }),
    Layer.succeed(Offline, {
      hasRepository: (url) => sites.some(({ base }) => base === plainUrl(url)),
      hasPackage: (hash) => packages.has(hash),
      pathOf(hash: string) {
        const blob = packages.get(hash)
        const [whole, more] = blob ? partsOf(blob, contents.part_bytes) : []
        return whole && !more && files.has(whole) ? join(files.directory, whole) : undefined
      },
    }),
  )
}

/**
 * Serves the medium's copies at the repositories' own URLs, and nothing else at any URL. So the
 * target keeps the real addresses, and verification does not know the difference.
 */
export function mediumLayer(medium: Medium): Layer.Layer<Transport, PeipkgError, Root> {
  return Layer.unwrap(
    Effect.flatMap(loadRepositories, (configured) => attempt(() => serve(medium, configured))),
  )
}
