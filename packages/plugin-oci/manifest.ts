import { hash } from "node:crypto"
import type { Chunk, ChunkRef } from "@peipkg/chunks/public"

export const MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json"

/** Keeps each manifest far below the 4 MB that registries are expected to take. */
const LAYERS_PER_MANIFEST = 1000

function blobOf(text: string): Chunk {
  const bytes = Buffer.from(text)
  return { hash: hash("sha256", bytes), size: bytes.length, pieces: () => [bytes] }
}

/** A manifest must have a configuration; this is the one that the image format has for none. */
export const emptyConfig = (): Chunk => blobOf("{}")

function descriptor(mediaType: string, { hash, size }: ChunkRef): object {
  return { mediaType, digest: `sha256:${hash}`, size }
}

/**
 * Manifests that between them refer to every chunk. Consumers never read them. Each tag ends in its
 * manifest's hash, so that no later upload can move it and leave chunks unreferenced.
 */
export function manifestsOf(
  name: string,
  chunks: readonly ChunkRef[],
): (Chunk & { tag: string })[] {
  const count = Math.ceil(chunks.length / LAYERS_PER_MANIFEST)
  return Array.from({ length: count }, (_, index) => {
    const layers = chunks.slice(index * LAYERS_PER_MANIFEST, (index + 1) * LAYERS_PER_MANIFEST)
    const manifest = blobOf(
      JSON.stringify({
        schemaVersion: 2,
        mediaType: MANIFEST_TYPE,
        artifactType: "application/vnd.peipkg.chunks.v1",
        config: descriptor("application/vnd.oci.empty.v1+json", emptyConfig()),
        layers: layers.map((chunk) => descriptor("application/vnd.peipkg.chunk.v1", chunk)),
        annotations: { "org.opencontainers.image.title": name },
      }),
    )
    return {
      ...manifest,
      tag: `${name.replace(/^\W|[^\w.-]/g, "_").slice(0, 63)}-${manifest.hash}`,
    }
  })
}
