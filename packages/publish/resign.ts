import { mkdtempSync, rmSync } from "node:fs"
import { join } from "node:path"
import { fingerprintOf, type Signer } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt, attemptToEnd } from "@peipkg/errors/effect"
import { checkPackageHash, labelOf, type Manifest, type Relation, satisfies } from "@peipkg/format"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import {
  type Added,
  addToSite,
  type Chunking,
  openForSigning,
  type Publishing,
  withSite,
} from "./add_packages.ts"
import { PublishError } from "./errors.ts"
import { examine } from "./examine.ts"
import { isWritable, listedStores } from "./hash_stores.ts"
import { pack } from "./pack/pack.ts"
import type { Publication, Signing } from "./publication.ts"
import { type Site, sitePath } from "./site.ts"

interface Current {
  readonly file: string
  readonly manifest: Manifest
  readonly signer: string | undefined
  readonly laterFields: readonly string[]
}

const nextRevision = (version: string): string =>
  version.replace(/\d+$/, (revision) => String(BigInt(revision) + 1n))

/** The signed index, not the package's old signature, is what vouches for the content. */
function readCurrent(site: Site, { descriptor }: Publication, entry: IndexEntry): Current {
  const path = sitePath(entry.url, sitePath(descriptor.indexes.active.url))
  if (path === undefined)
    throw new PublishError("resign-refused", `${labelOf(entry)} is not in this directory`)
  if (!site.has(path)) {
    const hint = `Copy its file back to ${join(site.path, path)}; any consumer's cache has it too.`
    throw new PublishError("resign-refused", `${labelOf(entry)} is not here as a whole file`, {
      hint,
    })
  }
  const { file, contents, ...measured } = examine(join(site.path, path))
  checkPackageHash(measured, entry.hash.value, entry.size_compressed)
  return {
    file,
    manifest: contents.manifest,
    signer: contents.envelope?.fingerprint,
    laterFields: contents.laterFields,
  }
}

/** A dependency pinned to the very revision that is being superseded moves to the new one. */
function repin(relation: Relation, superseded: ReadonlyMap<string, string>): Relation {
  const { name, constraint } = relation
  const old = superseded.get(name)
  if (old === undefined || constraint === undefined) return relation
  if (!satisfies(old, constraint) || satisfies(nextRevision(old), constraint)) return relation
  const clauses = constraint
    .split(",")
    .map((clause) =>
      clause.replace(/[^\s<>=!]+/, (operand) => (operand === old ? nextRevision(old) : operand)),
    )
  return { ...relation, constraint: clauses.join(",") }
}

/** The versions to supersede: those that another key signed, and whatever is pinned to them. */
function select(all: readonly Current[], fingerprint: string): Map<string, string> {
  const superseded = new Map<string, string>()
  for (let size = -1; size !== superseded.size;) {
    size = superseded.size
    for (const { manifest, signer } of all) {
      const pinned = manifest.dependencies.some(
        (relation) => repin(relation, superseded) !== relation,
      )
      if (signer !== fingerprint || pinned) superseded.set(manifest.name, manifest.version)
    }
  }
  return superseded
}

async function repack(
  { file, manifest, laterFields }: Current,
  superseded: ReadonlyMap<string, string>,
  output: string,
  signer: Signer,
): Promise<string> {
  if (laterFields.length > 0) {
    throw new PublishError(
      "resign-refused",
      `${labelOf(manifest)} would lose its field ${laterFields.join(", ")}`,
    )
  }
  const draft = {
    ...manifest,
    version: nextRevision(manifest.version),
    dependencies: manifest.dependencies.map((relation) => repin(relation, superseded)),
    optional_dependencies: manifest.optional_dependencies.map((relation) =>
      repin(relation, superseded),
    ),
  }
  return (await pack({ source: file, draft, output, signer })).file
}

/** Publishes, at its next revision, every current package that this key did not sign (PSD-009 §5.2.7). */
export function resignPackages(
  directory: string,
  signing: Signing,
  chunking: Chunking,
): Publishing<Added> {
  return withSite(directory, (site) =>
    Effect.acquireUseRelease(
      attempt(() => mkdtempSync(join(site.path, ".resigning-"))),
      (scratch) =>
        Effect.gen(function* () {
          const before = yield* openForSigning(site, signing)
          const all = yield* Effect.forEach(before.active.packages, (entry) =>
            attempt(() => readCurrent(site, before, entry)),
          )
          const superseded = select(all, fingerprintOf(nodeCrypto, signing.signer.publicKey))
          const chosen = all.filter(({ manifest }) => superseded.has(manifest.name))
          const files = yield* Effect.forEach(chosen, (each) =>
            attemptToEnd(() => repack(each, superseded, scratch, signing.signer)),
          )
          // What was served as chunks goes on being so, from the stores that can be written.
          const chunked = before.active.packages.some(
            ({ name, chunks }) => chunks && superseded.has(name),
          )
          const hashStores =
            chunking.hashStores?.length || !chunked
              ? chunking.hashStores
              : yield* attempt(() => listedStores(site, before.descriptor).filter(isWritable))
          return yield* addToSite(site, before, files, signing, { ...chunking, hashStores })
        }),
      (scratch) => Effect.sync(() => rmSync(scratch, { recursive: true, force: true })),
    ),
  )
}
