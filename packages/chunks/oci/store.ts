import { attempt } from "@peipkg/errors/effect"
import { download, exchange, retrying, sameOrigin, showUrl, Transport } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { ChunkError } from "../errors.ts"
import type { Chunk } from "../scheme.ts"
import type { HashStore, StoreWriter, Transfer } from "../store.ts"
import { parseAddress } from "./address.ts"
import { emptyConfig, MANIFEST_TYPE, manifestsOf } from "./manifest.ts"
import { type Access, findOrigin, onward, openSession, type Session } from "./session.ts"

/** The registry's credentials, unless it sent us elsewhere. */
function headersFor(url: URL, { base, authorization }: Access): Record<string, string> {
  return authorization !== undefined && sameOrigin(url, new URL(base)) ? { authorization } : {}
}

function ociWriter(session: Session, allowInsecure: boolean): StoreWriter {
  const send = (url: URL, access: Access, type: string, content: Chunk): Transfer => {
    const described = { "content-type": type, "content-length": String(content.size) }
    const headers = { ...headersFor(url, access), ...described }
    const ask = { allowInsecure, method: "PUT", headers, body: () => content.pieces() }
    const refused = (how: string): ChunkError =>
      new ChunkError("chunk-upload-refused", `the registry ${how} the upload of ${content.hash}`)
    return exchange(url.href, ask, async ({ status, headers }) => {
      const digest = headers.get("docker-content-digest")
      if (status !== 201) throw refused("did not complete")
      if (digest?.startsWith("sha256:") && digest.slice(7) !== content.hash)
        throw refused("altered")
    }).pipe(Effect.mapError((error) => (error.details.status === 400 ? refused("refused") : error)))
  }

  // A broken upload cannot be repeated at its old address, so each try starts another.
  const upload = (access: Access, chunk: Chunk): Transfer =>
    Effect.gen(function* () {
      const start = new URL(`${access.base}/blobs/uploads/`)
      const ask = { allowInsecure, method: "POST", headers: headersFor(start, access) }
      const url = yield* exchange(start.href, ask, async ({ headers }, from) =>
        onward(from, headers.get("location"), "an upload"),
      )
      // The address is opaque, and searchParams would encode its query anew.
      url.search += `${url.search === "" ? "" : "&"}digest=sha256:${chunk.hash}`
      yield* send(url, access, "application/octet-stream", chunk)
    })

  const put = (chunk: Chunk): Transfer =>
    retrying(
      "",
      session((access) => upload(access, chunk)),
    )
  const keep: StoreWriter["keep"] = (name, chunks) =>
    Effect.gen(function* () {
      yield* put(emptyConfig())
      for (const manifest of manifestsOf(name, chunks)) {
        const urlFor = ({ base }: Access): URL => new URL(`${base}/manifests/${manifest.tag}`)
        yield* retrying(
          "",
          session((access) => send(urlFor(access), access, MANIFEST_TYPE, manifest)),
        )
      }
    })
  return { put, keep }
}

/** A repository of an OCI registry, where each chunk is a blob. */
export function ociStore(url: URL, allowInsecure: boolean): Transfer<HashStore> {
  return Effect.gen(function* () {
    const { env } = yield* Transport
    const address = yield* attempt(() => parseAddress(url, env))
    const origin = yield* Effect.cached(findOrigin(address, allowInsecure))
    const reading = openSession(address, origin, { actions: "pull", allowInsecure })
    const writing = openSession(address, origin, { actions: "pull,push", allowInsecure })
    return {
      label: showUrl(url),
      get: ({ hash, size }, spool, onBytes) =>
        reading(({ base, authorization }) => {
          const options = { maxBytes: size, allowInsecure, onBytes, authorization }
          return download(`${base}/blobs/sha256:${hash}`, spool, options)
        }),
      writer: ociWriter(writing, allowInsecure),
    } satisfies HashStore
  })
}
