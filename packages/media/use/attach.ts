import { warn } from "@peipkg/audit"
import { parseFingerprint } from "@peipkg/crypto"
import { attempt } from "@peipkg/errors/effect"
import {
  checkpoint,
  loadRepositories,
  refreshRepository,
  removeRepository,
  type Repository,
} from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Contents } from "../contents.ts"
import type { MediumOptions } from "../options.ts"
import { addCopy } from "./add_copy.ts"
import { approveAge } from "./age.ts"
import { chooseAnchors, imageAnchors, type TrustedCopy, untrusted } from "./choose_anchors.ts"

export interface Demands {
  /** Whether something must name a key of the medium's. */
  readonly trusted: boolean
  /** Whether its indexes must be recent, and no older than the target's. Otherwise the target's own serve. */
  readonly current: boolean
}

const undoneBy = (undo: Operation<unknown>) => Effect.addFinalizer(() => Effect.ignore(undo))

function refreshFromCopy({ name }: Repository, { current }: Demands): Operation<unknown> {
  return Effect.catch(refreshRepository(name), (error) => {
    if (!["index-rollback", "descriptor-rollback"].includes(error.code)) return Effect.fail(error)
    const older = error.about("the medium is older than the target")
    const hint = "Write the medium again from a current repository. It can still repair and undo."
    return current ? Effect.fail(older.with({ hint })) : warn("medium-older", older.message)
  })
}

/** Leaving a repository out of the table of contents would let a less trusted one stand in for it. */
const warnOfAbsent = Effect.fnUntraced(function* (used: readonly TrustedCopy[]) {
  const names = used.map(({ copy, own }) => own?.name ?? copy.name)
  const configured = yield* loadRepositories
  const least = configured.findLast(({ name }) => names.includes(name))
  for (const { name, file, settings } of configured) {
    if (!least || !settings.enabled || names.includes(name)) continue
    if (file.priority < least.file.priority)
      yield* warn(
        "medium-lacks-repository",
        `${name} is more trusted than ${least.name}, but is not on the medium, so it is not consulted`,
      )
  }
})

/**
 * Brings the medium's repositories into the target through the ordinary `add` and `refresh`, so its
 * floors and revocations hold. Closing the scope takes all of that back, revocations apart. Returns
 * the copies that are in use.
 */
export const attach = Effect.fn("attach")(function* (
  contents: Contents,
  options: MediumOptions,
  demands: Demands,
) {
  const given = yield* attempt(() => (options.anchors ?? []).map(parseFingerprint))
  const { fingerprints, toInstall } = yield* imageAnchors(options.imageAnchors)
  const trusted = yield* chooseAnchors(contents, given, fingerprints)
  const rest = contents.repositories.filter((copy) => !trusted.some((each) => each.copy === copy))
  if (trusted.length === 0 && rest.length > 0 && (demands.trusted || given.length > 0))
    return yield* Effect.fail(untrusted(rest, given.length > 0))
  for (const { name } of rest) {
    const cause = `nothing vouches for the medium's copy of ${name}, so it is not used`
    yield* warn("anchor-missing", `${cause}; pass --anchor with its fingerprint`)
  }
  for (const { own } of trusted) {
    if (own?.settings.enabled === false)
      yield* warn("repository-disabled", `${own.name} is disabled, so its copy is not used`)
  }
  const used = trusted.filter(({ own }) => own?.settings.enabled !== false)
  if (demands.current) yield* Effect.forEach(used, approveAge)

  if (toInstall && used.some(({ anchors }) => anchors.some((key) => fingerprints.includes(key)))) {
    yield* withStore((store) => store.writeFile("config", "official.anchors", toInstall))
    yield* undoneBy(withStore((store) => store.removeFile("config", "official.anchors")))
  }
  // The target's own come first, so that a second copy of one meets its newest revocations.
  for (const each of used.toSorted((a, b) => a.anchors.length - b.anchors.length)) {
    const { copy, own, anchors } = each
    // A mere preview of a newer medium must not lock an older one out.
    if (own !== undefined) yield* undoneBy(yield* checkpoint(own))
    yield* own && anchors.length === 0 ? refreshFromCopy(own, demands) : addCopy(each)
    if (own === undefined) yield* undoneBy(removeRepository(copy.name))
  }
  if (demands.current) yield* warnOfAbsent(used)
  return used
})
