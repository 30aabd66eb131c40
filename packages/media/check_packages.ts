import { about, attempt } from "@peipkg/errors/effect"
import { checkDropIns, labelOf } from "@peipkg/format"
import {
  archiveListing,
  cachedListing,
  type Listing,
  loadRepository,
  obtainPackages,
  type Wanted,
} from "@peipkg/index"
import { checkContents, examinePackage } from "@peipkg/install"
import { checkProvenance, draftPlan, listedSource } from "@peipkg/plan"
import type { Operation } from "@peipkg/plan/call"
import { cleanCache, readSettings, repoNames } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Blob } from "./contents.ts"
import { MediumError } from "./errors.ts"
import type { Medium } from "./medium.ts"
import type { MediumOptions } from "./options.ts"
import { inScratchRoot } from "./scratch_root.ts"
import { attach } from "./use/attach.ts"
import { type TrustedCopy, untrusted } from "./use/choose_anchors.ts"
import { mediumLayer } from "./use/serve.ts"

/** A package on a medium, by the word of its signed index. */
export interface SignedPackage {
  readonly entry: IndexEntry
  /** What the active index has under that name. */
  readonly current: IndexEntry | undefined
}

const verifyInFull = Effect.fnUntraced(function* (wanted: Wanted) {
  const [store, settings] = [yield* Root, yield* withStore(readSettings)]
  const source = listedSource(wanted.listing, wanted.entry)
  const label = labelOf(source)
  for (const file of yield* obtainPackages([wanted], 1)) {
    const expected = { limits: settings.limits, size: source.size_compressed, label }
    const { contents } = yield* examinePackage(store.sys, file, expected)
    yield* attempt(() => {
      if (!checkProvenance(source, contents).official)
        checkDropIns(contents.entries, settings.drop_in_directories)
      checkContents(contents)
      cleanCache(store, repoNames(store))
    }).pipe(about(label))
  }
})

function findListed({ hash, label }: Blob, listings: readonly Listing[]): Wanted {
  for (const listing of listings)
    for (const entry of listing.entries.withHash(hash)) return { listing, entry }
  throw new MediumError("medium-damaged", `no signed index lists the medium's ${label} (${hash})`)
}

const checkCopy = Effect.fnUntraced(function* ({ copy, own }: TrustedCopy) {
  const repository = yield* loadRepository(own?.name ?? copy.name)
  const [active, archive] = [yield* cachedListing(repository), yield* archiveListing(repository)]
  const { generated_at } = active.index
  if (generated_at !== copy.generated_at) {
    const cause = `medium.json dates ${copy.name} ${copy.generated_at}, and its signed index ${generated_at}`
    return yield* Effect.fail(new MediumError("medium-damaged", cause))
  }
  return yield* Effect.forEach(
    copy.packages,
    Effect.fnUntraced(function* (blob) {
      const wanted = yield* attempt(() => findListed(blob, [active, archive]))
      yield* verifyInFull(wanted)
      const [current] = yield* attempt(() => active.entries.named(wanted.entry.name))
      return { entry: wanted.entry, current }
    }),
  )
})

interface Checked {
  readonly packages: readonly SignedPackage[]
  /** The hashes of what `install` with no names would bring. */
  readonly installs: readonly (string | null)[]
}

/** Shows that every listed package verifies in full, and that the medium alone resolves for an empty system. */
export function checkPackages(medium: Medium, options: MediumOptions): Operation<Checked> {
  const { architecture, repositories, requested } = medium.contents
  const checking = Effect.gen(function* () {
    const trust = { ...options, imageAnchors: false } as const
    const used = yield* attach(medium.contents, trust, { trusted: true, current: false })
    const unused = repositories.filter((copy) => !used.some((each) => each.copy === copy))
    if (unused.length > 0) return yield* Effect.fail(untrusted(unused, false))
    const packages = (yield* Effect.forEach(used, checkCopy)).flat()
    const { plan } = yield* draftPlan({ install: requested })
    return { packages, installs: plan.operations.map(({ hash }) => hash) }
  })
  return inScratchRoot(architecture, Effect.provide(Effect.scoped(checking), mediumLayer(medium)))
}
