import { join } from "node:path"
import { checkChunks, downloadChunks } from "@peipkg/chunks"
import { nodeCrypto } from "@peipkg/crypto/node"
import { toPeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { checkDropIns, checkPackageHash, maxCompressedSize } from "@peipkg/format"
import { SpoolFile } from "@peipkg/store"
import { download, type Spool } from "@peipkg/transport"
import { checkAgainstIndex, type IndexEntry, type IndexKind, verifyEnvelope } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { PublishError } from "./errors.ts"
import { listedStores } from "./hash_stores.ts"
import { readPackageFile } from "./package_file.ts"
import { packagePath } from "./package_url.ts"
import { scratchDirectory } from "./scratch.ts"
import type { Opened, Publishing } from "./signing.ts"

export interface Verifying extends Opened {
  readonly now: number
  readonly allowInsecure: boolean
}

/** An entry, and the index that lists it. An old version may have been signed by a withdrawn key. */
export interface Listed {
  readonly entry: IndexEntry
  readonly kind: IndexKind
}

/** Throws what an install of this file would. Returns notes about it. */
function checkFile(
  { served, before, now }: Verifying,
  { entry, kind }: Listed,
  file: string,
): string[] {
  const { contents, ...measured } = readPackageFile(served.sys, file)
  checkPackageHash(measured, entry.hash.value, entry.size_compressed)
  checkAgainstIndex(contents.manifest, entry)
  const notes = contents.envelope ? [] : ["it is unsigned"]
  try {
    if (contents.envelope)
      verifyEnvelope(nodeCrypto, contents.envelope, contents.digest, before.ring, now)
    checkDropIns(contents.entries, [])
  } catch (error) {
    const { code, message } = toPeipkgError(error)
    if (code === "drop-in-directory")
      notes.push(`${message}, so it installs only where this repository is official`)
    else if (kind === "archive" && code.startsWith("signature-key-")) notes.push(message)
    else throw error
  }
  return notes
}

/** Checks the file that `fetch` puts in a spool. */
const checkFetched = Effect.fnUntraced(function* (
  verifying: Verifying,
  listed: Listed,
  fetch: (into: Spool, open: (name: string) => Spool) => Publishing<void>,
) {
  const scratch = yield* scratchDirectory
  const open = (name: string): Spool => new SpoolFile(scratch, name)
  const into = yield* Effect.acquireRelease(
    attempt(() => open("package")),
    (spool) => Effect.sync(() => spool.close()),
  )
  yield* fetch(into, open)
  return yield* attempt(() => checkFile(verifying, listed, join(scratch.path, "package")))
}, Effect.scoped)

/** Each chunk must be in some store, and together they must make the package. */
const checkChunked = Effect.fnUntraced(function* (verifying: Verifying, listed: Listed) {
  const { served, before, allowInsecure } = verifying
  const { name, chunks = [], size_compressed } = listed.entry
  const stores = yield* attempt(() => listedStores(served, before.descriptor))
  const notes: string[] = []
  let nowhere = new Set(chunks.map(({ hash }) => hash))
  for (const store of stores) {
    const faults = yield* checkChunks({ chunks, store, allowInsecure })
    nowhere = nowhere.intersection(new Set(faults.map(({ hash }) => hash)))
    if (faults[0])
      notes.push(`${store} cannot serve ${faults.length} of its chunks (${faults[0].message})`)
  }
  if (nowhere.size > 0) {
    const message = `no store has the chunk ${[...nowhere].join(", ")}`
    return yield* Effect.fail(
      new PublishError("repository-inconsistent", message, { details: { notes } }),
    )
  }
  const maxBytes = maxCompressedSize(size_compressed)
  const more = yield* about("its chunks")(
    checkFetched(verifying, listed, (into, open) =>
      downloadChunks({
        name,
        chunks,
        stores,
        allowInsecure,
        into,
        maxBytes,
        cache: { open, remove() {} },
      }),
    ),
  )
  return [...notes, ...more]
})

/** Obtains a package in each way that a consumer could, and fails as its install would. Returns notes. */
export const verifyEntry: (verifying: Verifying, listed: Listed) => Publishing<string[]> =
  Effect.fn("verifyEntry")(function* (verifying, listed) {
    const { served, before, allowInsecure } = verifying
    const { url, chunks, size_compressed } = listed.entry
    const path = packagePath(before.descriptor, listed.kind, url)
    const notes = chunks === undefined ? [] : yield* checkChunked(verifying, listed)
    if (chunks !== undefined && (path === undefined || !(yield* attempt(() => served.has(path)))))
      return path === undefined ? notes : [...notes, "it is served only as chunks"]
    const options = { maxBytes: maxCompressedSize(size_compressed), allowInsecure }
    const more = yield* path === undefined
      ? checkFetched(verifying, listed, (into) => download(url, into, options))
      : attempt(() => checkFile(verifying, listed, served.pathOf(path)))
    return [...new Set([...notes, ...more])]
  })
