import { authorise, Authoriser, type ElevatedAct, warn } from "@peipkg/audit"
import { parseFingerprint } from "@peipkg/crypto"
import { attempt } from "@peipkg/errors/effect"
import {
  addRepository,
  checkpoint,
  loadRepositories,
  type NewRepository,
  refreshRepository,
  removeRepository,
  type Repository,
} from "@peipkg/index"
import { readSettings } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { clockDoubt, staleness, withRevocations } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { CallOptions, Operation } from "@peipkg/plan/call"
import { MediumError } from "./errors.ts"
import { knownKeys, type Medium } from "./serve.ts"
import { imageAnchors, untrusted, vouch, type Vouched } from "./vouch.ts"

export interface MediumOptions extends CallOptions {
  /** The operator's fingerprints for the medium's repositories. */
  readonly anchors?: readonly string[] | undefined
  /** The rescue image's anchors file: `/conf/peipkg/official.anchors` unless given, and `false` for none. */
  readonly imageAnchors?: string | false | undefined
}

/** Asks early, before the target changes. The signed dates are checked again when a plan is made. */
function approveAge(all: readonly Vouched[]): Operation<void> {
  return Effect.gen(function* () {
    const [now, settings] = [yield* Clock.currentTimeMillis, yield* withStore(readSettings)]
    for (const { copy, own } of all) {
      const floor = { version: 0, generatedAt: Date.parse(copy.generated_at) }
      const [doubt, stale] = [
        clockDoubt(now, floor),
        staleness(
          now,
          { floor, refreshedAt: floor.generatedAt },
          settings.repo(own?.name ?? copy.name),
        ),
      ]
      if (doubt !== undefined)
        yield* authorise({
          kind: "clock",
          repo: copy.name,
          detail: `${doubt}, so the medium's age cannot be judged`,
        })
      if (stale !== undefined)
        yield* authorise({
          kind: "stale",
          repo: copy.name,
          detail: `the medium is old, and its copy of ${copy.name} stale: ${stale}`,
        })
    }
  })
}

/** Under a new name, an old copy of a repository would escape the floor that the target has for it. */
function refuseNamesake(name: string): Operation<void> {
  return Effect.flatMap(loadRepositories, (all) => {
    const added = all.find((each) => each.name === name)!
    const { declaredName, ring } = added.state
    const sharesKey = (other: Repository): boolean =>
      ring.keys.some(({ fingerprint }) => knownKeys(other).includes(fingerprint))
    const same = all.find(
      (other) =>
        other !== added &&
        (other.state.declaredName ?? declaredName) === declaredName &&
        sharesKey(other),
    )
    return same === undefined
      ? Effect.void
      : Effect.fail(
          new MediumError(
            "medium-damaged",
            `the medium's ${name} is a second copy of the repository ${same.name}`,
          ),
        )
  })
}

function add(
  { copy, own, anchors }: Vouched,
  onAdded: (undo: Operation<unknown>) => void,
): Operation<void> {
  return Effect.gen(function* () {
    const url = own?.file.base_url ?? copy.base_url
    const insecure = own?.file.allow_insecure_transport ?? url.startsWith("http:")
    if (insecure && own === undefined) {
      yield* authorise({
        kind: "insecure-transport",
        repo: copy.name,
        detail: `the medium would have the target reach ${copy.name} over plain HTTP, at ${url}`,
      })
    }
    const repository: NewRepository = {
      name: own?.name ?? copy.name,
      url,
      anchors,
      priority: own?.file.priority ?? copy.priority,
      insecure,
    }
    const revoked = (yield* loadRepositories).flatMap(
      ({ state }) => withRevocations(state.ring).revoked,
    )
    const undo = own === undefined ? removeRepository(copy.name) : yield* checkpoint(own)
    yield* addRepository(repository, () => Effect.succeed(true), revoked)
    onAdded(undo)
    if (own === undefined) yield* refuseNamesake(copy.name)
  })
}

/** An act that was authorised is not put to the operator again within one operation. */
export function rememberingConsent<A>(operation: Operation<A>): Operation<A> {
  return Effect.flatMap(Authoriser, (outer) => {
    const granted = new Set<string>()
    const decide = (act: ElevatedAct): ReturnType<typeof outer.decide> =>
      granted.has(act.kind)
        ? Effect.succeed(true)
        : Effect.tap(outer.decide(act), (yes) =>
            Effect.sync(
              () => yes && (act.kind === "stale" || act.kind === "clock") && granted.add(act.kind),
            ),
          )
    return Effect.provideService(operation, Authoriser, { decide })
  })
}

export interface Attaching {
  /** An older medium can still repair, from the target's own newer index. */
  readonly repairing?: boolean
  /** Whether it is no failure that nothing vouches for the medium. */
  readonly tolerateUntrusted?: boolean
  readonly checkAge?: boolean
}

/**
 * Brings the medium's repositories into the target through the ordinary `add` and `refresh`, so its
 * floors and revocations hold. `onAdded` is given the effect that takes each addition back.
 */
export function attach(
  medium: Medium,
  options: MediumOptions,
  how: Attaching,
  onAdded: (undo: Operation<unknown>) => void,
): Operation<void> {
  return Effect.gen(function* () {
    const given = yield* attempt(() => (options.anchors ?? []).map(parseFingerprint))
    const image = yield* imageAnchors(options.imageAnchors)
    const all = yield* vouch(medium, given, image.fingerprints)
    const rest = medium.contents.repositories.filter(
      (copy) => !all.some((each) => each.copy === copy),
    )
    if (all.length === 0 && !(how.tolerateUntrusted && given.length === 0))
      return yield* Effect.fail(untrusted(rest, given))
    for (const { name } of all.length > 0 ? rest : [])
      yield* warn(
        "anchor-missing",
        `nothing vouches for the medium's copy of ${name}, so it is not used`,
      )
    if (how.checkAge !== false) yield* approveAge(all)

    const { toInstall } = image
    if (
      toInstall !== undefined &&
      all.some(({ anchors }) => anchors.some((anchor) => image.fingerprints.includes(anchor)))
    ) {
      yield* withStore((store) => store.writeFile("config", "official.anchors", toInstall))
      onAdded(withStore((store) => store.removeFile("config", "official.anchors")))
    }
    // The target's own first, so that what they revoke binds the others.
    for (const each of all.toSorted((a, b) => a.anchors.length - b.anchors.length)) {
      const { own, anchors } = each
      if (own === undefined || anchors.length > 0) {
        yield* add(each, onAdded)
        continue
      }
      // A mere preview of a newer medium must not lock an older one out.
      onAdded(yield* checkpoint(own))
      yield* Effect.catch(refreshRepository(own.name), (error) => {
        if (error.code !== "index-rollback") return Effect.fail(error)
        const older = error.about("the medium is older than the target")
        return how.repairing
          ? warn("medium-older", older.message)
          : Effect.fail(older.with({ hint: "Write the medium again from a current repository." }))
      })
    }
  })
}
