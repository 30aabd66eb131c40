import { join } from "node:path"
import { about, attempt, attemptToEnd } from "@peipkg/errors/effect"
import { checkPackageHash, labelOf, type PackageContents } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { type Added, addFiles, type Placing } from "./add_packages.ts"
import { PublishError } from "./errors.ts"
import { isWritable, listedStores } from "./hash_stores.ts"
import { pack } from "./pack/pack.ts"
import { checkedPieces, type PackageFile, readPackageFile } from "./package_file.ts"
import { packagePath } from "./package_url.ts"
import { isPinned, nextRevision, repinRelations, type Superseded } from "./repin.ts"
import { scratchDirectory } from "./scratch.ts"
import {
  type Opened,
  openForSigning,
  ownFingerprint,
  type Publishing,
  requireActive,
  type Signing,
} from "./signing.ts"

/** The signed index, not the package's old signature, is what proves the content. */
function readCurrent({ served, before }: Opened, entry: IndexEntry): PackageFile {
  const path = packagePath(before.descriptor, "active", entry.url)
  if (path === undefined) throw new PublishError("resign-refused", "it is served from elsewhere")
  if (!served.has(path)) {
    const hint = `Copy its file back to ${served.pathOf(path)}; any consumer's cache has it too.`
    throw new PublishError("resign-refused", "it is not here as a whole file", { hint })
  }
  const read = readPackageFile(served.sys, served.pathOf(path))
  checkPackageHash(read, entry.hash.value, entry.size_compressed)
  return { ...read, contents: { ...read.contents, entries: [] } }
}

/** The versions to supersede: those that another key signed, and whatever is pinned to them. */
function select(all: readonly PackageFile[], fingerprint: string): Superseded {
  const superseded = new Map<string, string>()
  for (let size = -1; size !== superseded.size;) {
    size = superseded.size
    for (const { manifest, envelope } of all.map(({ contents }) => contents)) {
      if (envelope?.fingerprint !== fingerprint || isPinned(manifest, superseded))
        superseded.set(manifest.name, manifest.version)
    }
  }
  return superseded
}

/** Fields of a later PSD-009 that change what the package or one of its relations means. */
function checkNothingLost({ manifest, manifestText, laterFields }: PackageContents): void {
  const written = JSON.parse(manifestText) as Record<string, object[] | undefined>
  const lost = ["dependencies", "optional_dependencies", "conflicts", "provides", "replaces"]
    .flatMap((list) => written[list]?.flatMap(Object.keys) ?? [])
    .filter((key) => !["name", "constraint", "arch", "version"].includes(key))
  const fields = [...new Set([...laterFields, ...lost])].join(", ")
  if (fields !== "")
    throw new PublishError("resign-refused", `${labelOf(manifest)} would lose its field ${fields}`)
}

/** Packs from a private copy, since the served file could be swapped after it was checked. */
async function repack(
  current: PackageFile,
  changes: object,
  scratch: Directory,
  { signer }: Signing,
  signal: AbortSignal,
): Promise<string> {
  checkNothingLost(current.contents)
  scratch.writeFile("old", checkedPieces(scratch.sys, current.file, current))
  const { manifest: old } = current.contents
  const manifest = { ...old, ...changes, version: nextRevision(old.version) }
  const source = join(scratch.path, "old")
  return (await pack({ source, manifest, output: scratch.path, signer, signal })).file
}

/** Publishes, at its next revision, every current package that this key did not sign (PSD-009 §5.2.7). */
export const resignPackages: (
  directory: string,
  signing: Signing,
  placing: Placing,
) => Publishing<Added> = Effect.fn("resignPackages")(function* (directory, signing, placing) {
  const opened = yield* openForSigning(directory, signing)
  const { descriptor, active, archive } = opened.before
  yield* attempt(() => requireActive(descriptor, signing))
  const all = yield* Effect.forEach(active.packages, (entry) =>
    about(labelOf(entry))(attempt(() => readCurrent(opened, entry))),
  )
  const superseded = select(all, ownFingerprint(signing))
  const provided = new Set(
    archive.packages.flatMap(({ provides }) => provides.map(({ name }) => name)),
  )
  const scratch = yield* scratchDirectory
  const chosen = all.filter(({ contents }) => superseded.has(contents.manifest.name))
  const files = yield* Effect.forEach(chosen, (current) => {
    const relations = repinRelations(current.contents.manifest, superseded, provided)
    return attemptToEnd((signal) => repack(current, relations, scratch, signing, signal))
  })
  // What was served as chunks goes on being so, from the stores that can be written.
  const chunked = active.packages.some(({ name, chunks }) => chunks && superseded.has(name))
  const hashStores =
    placing.hashStores?.length || !chunked
      ? placing.hashStores
      : yield* attempt(() => listedStores(opened.served, descriptor).filter(isWritable))
  return yield* addFiles(opened, files, signing, { ...placing, hashStores })
}, Effect.scoped)
