import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories, Offline, type Repository } from "@peipkg/index"
import type { Root } from "@peipkg/store/service"
import { type Fetcher, Transport, transportLayer } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"

import { readBlob } from "./blobs.ts"
import {
  type Blob,
  blobUrl,
  type Contents,
  type MediumRepository,
  plainUrl,
  readContents,
} from "./contents.ts"

/** A medium's directory, and its table of contents. */
export interface Medium {
  readonly directory: string
  readonly contents: Contents
}

export const openMedium = (directory: string): Effect.Effect<Medium, PeipkgError> =>
  attempt(() => ({ directory, contents: readContents(directory) }))

/** Every fingerprint that a configured repository is, or has been, trusted by. */
export function knownKeys({ file, state }: Repository): string[] {
  return [
    ...file.trust_anchors,
    ...state.ring.keys.map(({ fingerprint }) => fingerprint),
    ...state.ring.revoked,
  ]
}

/** The target's own entry for a repository on the medium: by name, or else by its keys. */
export function counterpartOf(
  copy: MediumRepository,
  { repositories }: Contents,
  configured: readonly Repository[],
): Repository | undefined {
  const unclaimed = configured.filter(
    ({ name }) => !repositories.some((other) => other.name === name),
  )
  return (
    configured.find(({ name }) => name === copy.name) ??
    unclaimed.find((each) => knownKeys(each).some((key) => copy.keys.includes(key)))
  )
}

function bodyOf({ directory, contents }: Medium, blob: Blob): ReadableStream<Uint8Array> {
  const pieces = readBlob(directory, blob, contents.part_bytes)
  return new ReadableStream({
    pull(controller) {
      const next = pieces.next()
      if (next.done) controller.close()
      else controller.enqueue(next.value.slice())
    },
    cancel: () => void pieces.return(undefined),
  })
}

/**
 * Serves the medium's copies at the repositories' own URLs, and nothing else at any URL. So the
 * target keeps the real addresses, and verification does not know the difference.
 */
export function mediumLayer(medium: Medium): Layer.Layer<Transport, PeipkgError, Root> {
  const { contents } = medium
  const build = (configured: readonly Repository[]): Layer.Layer<Transport, PeipkgError> => {
    const sites = contents.repositories.flatMap((copy) => {
      const blobs = new Map([...copy.documents, ...copy.packages].map((blob) => [blob.url, blob]))
      const own = counterpartOf(copy, contents, configured)?.file.base_url
      return [own ?? copy.base_url, copy.base_url].map((base) => ({ base: plainUrl(base), blobs }))
    })
    const fetcher: Fetcher = async (url) => {
      const blob = sites.map(({ base, blobs }) => blobs.get(blobUrl(url.href, base))).find(Boolean)
      return blob ? new Response(bodyOf(medium, blob)) : new Response(null, { status: 404 })
    }
    const schemes = [
      "file",
      "http",
      "https",
      ...sites.map(({ base }) => new URL(base).protocol.slice(0, -1)),
    ]
    const hashes = new Set(
      contents.repositories.flatMap(({ packages }) => packages.map(({ hash }) => hash)),
    )
    return Layer.merge(
      transportLayer({
        schemes: Object.fromEntries(schemes.map((scheme) => [scheme, fetcher])),
        retries: 0,
      }),
      Layer.succeed(Offline, {
        hasRepository: (url) => sites.some(({ base }) => base === plainUrl(url)),
        hasPackage: (hash) => hashes.has(hash),
      }),
    )
  }
  return Layer.unwrap(
    Effect.flatMap(loadRepositories, (configured) => attempt(() => build(configured))),
  )
}
