/**
 * What writing a medium again keeps of it, and what it drops.
 *
 * @module
 */
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import { partsOf } from "../blobs.ts"
import { blobsOf, type Contents, packagesOf } from "../contents.ts"
import { rememberedInstaller } from "../installer/check_installer.ts"
import { directoryOf, INCLUDED, SCRIPT } from "../installer/layout.ts"
import { type Part, partOf } from "../installer/part.ts"
import type { Medium } from "../medium.ts"

/**
 * The medium's script and its files, if this root put them there and they are unchanged. A bundle
 * has peipkg inside it, so it runs only beside the `programs` that it was made with.
 */
export const keptScript = Effect.fnUntraced(function* (
  { files, contents }: Medium,
  programs: readonly Part[],
) {
  const remembered = yield* rememberedInstaller(contents.installer)
  if (!remembered || programs.some(({ path, hash }) => remembered.get(path) !== hash)) return []
  const own = [...remembered].filter(([path]) => path === SCRIPT || path.startsWith(`${INCLUDED}/`))
  const top = directoryOf(contents.installer)
  if (own.some(([path, hash]) => files.hashOf(`${top}/${path}`) !== hash)) return []
  return yield* attempt(() =>
    own.map(([path]) => partOf(path, () => files.pieces(`${top}/${path}`))),
  )
})

const nameIn = (label: string): string => label.replace(/ .*/s, "")

/** Gives the packages that go, and warns of those that no other version replaces. */
export const reportDropped = Effect.fnUntraced(function* (before: Contents, after: Contents) {
  const held = packagesOf(after)
  const hashes = new Set(held.map(({ hash }) => hash))
  const names = new Set(held.map(({ label }) => nameIn(label)))
  const dropped = packagesOf(before).flatMap(({ hash, label }) => (hashes.has(hash) ? [] : label))
  const gone = dropped.filter((label) => !names.has(nameIn(label)))
  if (gone.length > 0)
    yield* warn("packages-dropped", `the medium no longer holds ${gone.join(", ")}`)
  return dropped
})

/** Deletes what earlier versions of the medium held. It touches only names of our own pattern. */
export function collectGarbage({ files, contents }: Medium): void {
  const wanted = new Set(
    blobsOf(contents).flatMap((blob) => [...partsOf(blob, contents.part_bytes)]),
  )
  for (const path of files.under("data")) {
    if (/^[0-9a-f]{2}\/[0-9a-f]{64}[.\w]*$/.test(path) && !wanted.has(`data/${path}`))
      files.remove(`data/${path}`)
  }
  for (const name of files.names("installer")) {
    if (/^[0-9a-f]{16}$/.test(name) && name !== contents.installer) files.remove(directoryOf(name))
  }
}
