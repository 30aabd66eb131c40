/**
 * An OCI image layout with one image, tagged `latest`. Its one layer is not compressed, since a
 * compressor's bytes depend on its version and on the processor.
 *
 * @module
 */
import { baseOf, formatTimestamp } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import { ComposeError } from "../errors.ts"
import type { DeclaredSystem } from "../system_file.ts"
import type { Entry } from "./entry.ts"
import { encodeTar } from "./tar.ts"
import { type Pieces, writeNewFile, type Written } from "./write_file.ts"

const MEDIA_TYPE = "application/vnd.oci.image"

/** OCI uses Go's names, where those differ from the kernel's. */
const PLATFORMS = new Map([
  ["x86_64", { architecture: "amd64" }],
  ["aarch64", { architecture: "arm64" }],
  ["i386", { architecture: "386" }],
  ["i686", { architecture: "386" }],
  ["armv7", { architecture: "arm", variant: "v7" }],
  ["armv7l", { architecture: "arm", variant: "v7" }],
  ["loongarch64", { architecture: "loong64" }],
])

const json = (value: unknown): Uint8Array[] => [Buffer.from(JSON.stringify(value))]

function* refusingWhiteouts(entries: Iterable<Entry>): Generator<Entry> {
  for (const entry of entries) {
    if (baseOf(entry.path).startsWith(".wh.")) {
      const message = `an OCI layer cannot carry /${entry.path}, whose name means a deletion there`
      throw new ComposeError("format-cannot-carry", message)
    }
    yield entry
  }
}

/** Fills an empty directory, and returns the manifest's digest, by which registries know the image. */
export async function writeOciLayout(
  layout: Directory,
  entries: Iterable<Entry>,
  { arch, source_date, image = {} }: DeclaredSystem,
  signal: AbortSignal,
): Promise<string> {
  using blobs = layout.descend("blobs/sha256", true)
  async function blob(kind: string, pieces: Pieces): Promise<Written> {
    const written = await writeNewFile(blobs, "new", pieces, signal)
    blobs.sys.rename(blobs.fd, "new", written.digest.slice("sha256:".length), "create")
    return Object.assign({ mediaType: `${MEDIA_TYPE}.${kind}` }, written)
  }
  const platform = { ...(PLATFORMS.get(arch) ?? { architecture: arch }), os: "linux" }
  const created = formatTimestamp(source_date * 1000)
  const { entrypoint, cmd, env, labels } = image

  const layer = await blob("layer.v1.tar", encodeTar(refusingWhiteouts(entries), source_date))
  const configuration = {
    created,
    ...platform,
    config: { Entrypoint: entrypoint, Cmd: cmd, Env: env, Labels: labels },
    rootfs: { type: "layers", diff_ids: [layer.digest] },
    history: [{ created, created_by: "peipkg compose build" }],
  }
  const config = await blob("config.v1+json", json(configuration))
  const manifest = await blob(
    "manifest.v1+json",
    json({
      schemaVersion: 2,
      mediaType: `${MEDIA_TYPE}.manifest.v1+json`,
      config,
      layers: [layer],
    }),
  )
  blobs.sys.fsync(blobs.fd)

  const index = {
    schemaVersion: 2,
    mediaType: `${MEDIA_TYPE}.index.v1+json`,
    manifests: [
      { ...manifest, platform, annotations: { "org.opencontainers.image.ref.name": "latest" } },
    ],
  }
  await writeNewFile(layout, "index.json", json(index), signal)
  await writeNewFile(layout, "oci-layout", json({ imageLayoutVersion: "1.0.0" }), signal)
  layout.sys.fsync(layout.fd)
  return manifest.digest
}
