import { authorise } from "@peipkg/audit"
import { groupFingerprint } from "@peipkg/crypto"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories, officialAnchors, type Repository } from "@peipkg/index"
import { readHostFile, withHostFiles } from "@peipkg/linux/host"
import type { Operation } from "@peipkg/plan/call"
import { MAX_CONFIG_BYTES } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { parseAnchors, TrustError } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Contents, RepositoryCopy } from "../contents.ts"
import { counterpartOf, knownKeys } from "./counterpart.ts"

const IMAGE_ANCHORS = "/conf/peipkg/official.anchors"

/** A repository on the medium whose key something outside the medium names. */
export interface TrustedCopy {
  readonly copy: RepositoryCopy
  /** The target's entry for it, if it has one. */
  readonly own: Repository | undefined
  /** The anchors to add it with; none if the target's own trust in it is to be used. */
  readonly anchors: readonly string[]
}

interface OfficialAnchors {
  readonly fingerprints: readonly string[]
  /** The image's file, if the target has none of its own. */
  readonly toInstall?: Uint8Array | undefined
}

/** The image's anchors, or else the target's official ones. If both exist they must be the same file. */
export function imageAnchors(given: string | false | undefined): Operation<OfficialAnchors> {
  return Effect.gen(function* () {
    const path =
      given ?? ((yield* withHostFiles((files) => files.exists(IMAGE_ANCHORS))) && IMAGE_ANCHORS)
    if (path === false) return { fingerprints: (yield* officialAnchors).fingerprints }
    const image = yield* readHostFile(path, MAX_CONFIG_BYTES)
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
export const chooseAnchors = Effect.fn("chooseAnchors")(function* (
  contents: Contents,
  given: readonly string[],
  image: readonly string[],
) {
  const configured = yield* loadRepositories
  const trusted: TrustedCopy[] = []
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
      trusted.push({ copy, own, anchors: own === undefined || differs ? anchors : [] })
  }
  const accounted = [
    ...image,
    ...trusted.flatMap(({ copy, own }) => [...copy.keys, ...(own ? knownKeys(own) : [])]),
  ]
  const stray = given.find((anchor) => !accounted.includes(anchor))
  if (stray !== undefined && trusted.length > 0) {
    const detail = `the anchor ${groupFingerprint(stray)} is not what the target or the rescue image trusts for this medium; it would be ignored`
    yield* authorise({ kind: "anchor-conflict", detail })
  }
  return trusted
})

/** The failure for copies whose keys nothing names. `anchorsMissed`: some were given, and none fitted. */
export function untrusted(copies: readonly RepositoryCopy[], anchorsMissed: boolean): TrustError {
  const keys = copies.flatMap(({ name, keys }) =>
    keys.map((key) => `  ${name} claims the key ${groupFingerprint(key)}`),
  )
  const cause = anchorsMissed
    ? "no anchor matches a key on the medium"
    : "nothing vouches for the medium, and it cannot vouch for itself"
  const hint =
    "Pass --anchor with the fingerprint that the repository's publisher gave you. Do not copy it from the medium."
  const code = anchorsMissed ? "anchor-mismatch" : "anchor-missing"
  return new TrustError(code, [cause, ...keys].join("\n"), { hint })
}
