import {
  type Chunk,
  ChunkError,
  type HashStore,
  type HashStoreContext,
} from "@peipkg/chunks/public"
import { statusError } from "@peipkg/transport/public"
import { parseAddress } from "./address.ts"
import { onward, reasonOf } from "./answers.ts"
import { emptyConfig, MANIFEST_TYPE, manifestsOf } from "./manifest.ts"
import { Session } from "./session.ts"

/** Releases the body of an answer to an upload, and throws the registry's reason if it is a refusal. */
async function expectAccepted(response: Response, what: string): Promise<void> {
  if (response.ok) return response.body?.cancel()
  const reason = await reasonOf(response)
  if (response.status === 400) {
    throw new ChunkError(
      "chunk-upload-refused",
      `the registry refused the upload of ${what}${reason}`,
    )
  }
  const error = statusError(response)
  throw error.with({ message: error.message + reason })
}

/** A repository of an OCI registry, where each chunk is a blob. */
export function ociStore(url: URL, context: HashStoreContext): HashStore {
  const address = parseAddress(url)
  const reading = new Session(address, context, "pull")
  const writing = new Session(address, context, "pull,push")

  async function send(
    to: string | URL,
    type: string,
    content: Chunk,
    signal: AbortSignal,
  ): Promise<void> {
    const what = type === MANIFEST_TYPE ? `the manifest ${content.hash}` : content.hash
    const headers = { "content-type": type, "content-length": String(content.size) }
    const response = await writing.request(to, {
      method: "PUT",
      headers,
      body: () => content.pieces(),
      signal,
    })
    await expectAccepted(response, what)
    const digest = response.headers.get("docker-content-digest")
    const altered = digest?.startsWith("sha256:") && digest.slice(7) !== content.hash
    if (response.status === 201 && !altered) return
    const how = altered ? "altered" : "did not complete"
    throw new ChunkError("chunk-upload-refused", `the registry ${how} the upload of ${what}`)
  }

  // A broken upload cannot be repeated at its old address, so each try starts another.
  async function put(chunk: Chunk, { signal }: { signal: AbortSignal }): Promise<void> {
    const started = await writing.request("blobs/uploads/", { method: "POST", signal })
    await expectAccepted(started, chunk.hash)
    const to = onward(new URL(started.url), started.headers.get("location"), "an upload")
    // The address is opaque, and searchParams would encode its query anew.
    to.search += `${to.search === "" ? "" : "&"}digest=sha256:${chunk.hash}`
    await send(to, "application/octet-stream", chunk, signal)
  }

  return {
    get: (hash, options) => reading.request(`blobs/sha256:${hash}`, options),
    put,
    async keep(name, chunks, { signal }) {
      await put(emptyConfig(), { signal })
      for (const manifest of manifestsOf(name, chunks)) {
        await send(`manifests/${manifest.tag}`, MANIFEST_TYPE, manifest, signal)
      }
    },
  }
}
