import { existsSync } from "node:fs"
import { authorise } from "@peipkg/audit"
import { groupFingerprint } from "@peipkg/crypto"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories, officialAnchors, type Repository } from "@peipkg/index"
import { readHostFile } from "@peipkg/linux"
import { MAX_CONFIG_BYTES } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { parseAnchors, TrustError } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import type { MediumRepository } from "./contents.ts"
import { counterpartOf, knownKeys, type Medium } from "./serve.ts"

const IMAGE_ANCHORS = "/conf/peipkg/official.anchors"

/** A repository on the medium, and what outside the medium vouches for it. */
export interface Vouched {
  readonly copy: MediumRepository
  readonly own: Repository | undefined
  /** The anchors to add it with; none if the target's own trust in it is to be used. */
  readonly anchors: readonly string[]
}

/** The image's anchors, then the target's official ones, if they are the same file or only one exists. */
export function imageAnchors(
  given: string | false | undefined,
): Operation<{ fingerprints: readonly string[]; toInstall: Uint8Array | undefined }> {
  return Effect.gen(function* () {
    const path = given ?? (existsSync(IMAGE_ANCHORS) && IMAGE_ANCHORS)
    if (path === false)
      return { fingerprints: (yield* officialAnchors).fingerprints, toInstall: undefined }
    const image = yield* attempt(() => readHostFile(path, MAX_CONFIG_BYTES))
    const fingerprints = yield* attempt(() => parseAnchors(image, path))
    const target = yield* withStore((store) =>
      store.readFile("config", "official.anchors", MAX_CONFIG_BYTES),
    )
    if (target !== undefined && Buffer.compare(image, target) !== 0) {
      yield* authorise({
        kind: "anchor-conflict",
        detail: `the target's official anchors differ from the rescue image's, in ${path}; the image's would be used`,
      })
    }
    return { fingerprints, toInstall: target === undefined ? image : undefined }
  })
}

/** Trust comes from the image, the operator and the target. The medium only says which keys to ask about. */
export function vouch(
  { contents }: Medium,
  given: readonly string[],
  image: readonly string[],
): Operation<Vouched[]> {
  return Effect.gen(function* () {
    const configured = yield* loadRepositories
    const all: Vouched[] = []
    for (const copy of contents.repositories) {
      const own = counterpartOf(copy, contents, configured)
      const listed = (keys: readonly string[]): string[] =>
        keys.filter((key) => copy.keys.includes(key))
      const anchors = listed(image).length > 0 ? listed(image) : listed(given)
      const differs =
        own !== undefined &&
        anchors.length > 0 &&
        !anchors.some((key) => knownKeys(own).includes(key))
      if (differs) {
        const detail = `the target trusts other keys for ${own.name} than ${anchors.map(groupFingerprint).join(", ")}, which would replace them`
        yield* authorise({ kind: "anchor-conflict", repo: own.name, detail })
      }
      if (own !== undefined || anchors.length > 0)
        all.push({ copy, own, anchors: own === undefined || differs ? anchors : [] })
    }
    const accounted = [
      ...image,
      ...all.flatMap(({ copy, own }) => [...copy.keys, ...(own ? knownKeys(own) : [])]),
    ]
    const stray = given.find((anchor) => !accounted.includes(anchor))
    if (stray !== undefined && all.length > 0) {
      const detail = `the anchor ${groupFingerprint(stray)} is not what the target or the rescue image trusts for this medium; it would be ignored`
      yield* authorise({ kind: "anchor-conflict", detail })
    }
    return all
  })
}

export function untrusted(
  copies: readonly MediumRepository[],
  given: readonly string[],
): TrustError {
  const claims = copies.flatMap(({ name, keys }) =>
    keys.map((key) => `  ${name} claims the key ${groupFingerprint(key)}`),
  )
  const cause =
    given.length > 0
      ? "no anchor matches a key on the medium"
      : "nothing vouches for the medium, and it cannot vouch for itself"
  return new TrustError(
    given.length > 0 ? "anchor-mismatch" : "anchor-missing",
    [cause, ...claims].join("\n"),
  )
}
