import { fileURLToPath } from "node:url"
import { attempt } from "@peipkg/errors/effect"
import { download, normaliseBaseUrl, showUrl } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { directoryWriter } from "./directory_writer.ts"
import { ChunkError } from "./errors.ts"
import { ociStore } from "./oci/store.ts"
import type { HashStore, Transfer } from "./store.ts"

function pathOf(url: URL): string {
  try {
    return fileURLToPath(url)
  } catch (cause) {
    throw new ChunkError("hash-store-invalid", `${showUrl(url)} is not a directory's URL`, {
      cause,
    })
  }
}

/** A registry, or anything that serves `<address>/<hash>`. Nothing is sent until it is used. */
export function openStore(address: string, allowInsecure: boolean): Transfer<HashStore> {
  return Effect.gen(function* () {
    const base = yield* attempt(() => normaliseBaseUrl(address))
    const url = new URL(base)
    if (url.protocol === "oci:") return yield* ociStore(url, allowInsecure)
    const path = url.protocol === "file:" ? yield* attempt(() => pathOf(url)) : undefined
    return {
      label: showUrl(url),
      get: ({ hash, size }, spool, onBytes) =>
        download(`${base}/${hash}`, spool, { maxBytes: size, allowInsecure, onBytes }),
      writer: path === undefined ? undefined : directoryWriter(path),
    } satisfies HashStore
  })
}
