import { authorise, record, recordFailure, warn } from "@peipkg/audit"
import { groupFingerprint, parseFingerprint } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import {
  checkRepoName,
  readRepoFields,
  readRepoFile,
  type RepoFile,
  writeRepoFile,
} from "@peipkg/store"
import { locked, type Root, withStore } from "@peipkg/store/service"
import { normaliseBaseUrl } from "@peipkg/transport"
import { TrustError } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { approveChange } from "./configure.ts"
import { RepositoryError } from "./errors.ts"
import { officialAnchors } from "./official_anchors.ts"
import { type Refreshed, summarise } from "./refresh.ts"
import { describeRepository, warnOfWeaknesses } from "./repository.ts"
import { adopt, type Reaching, synchronise } from "./synchronise.ts"

export interface NewRepository {
  readonly name: string
  /** The base URL, or the path of a local directory. */
  readonly url: string
  /** Fingerprints of its keys, learnt some other way than from the repository. */
  readonly anchors?: readonly string[] | undefined
  /** Takes the anchors from the OS image's `official.anchors`. */
  readonly official?: boolean | undefined
  /** The lower number wins. It is 50 unless given, or 10 with `official`. */
  readonly priority?: number | undefined
  readonly policy?: "required" | "optional" | undefined
  /** Permits plain HTTP. */
  readonly insecure?: boolean | undefined
  readonly minIndexVersion?: number | undefined
}

/** What the operator compares before a repository is trusted (PSD-009 §6.5.2). */
export interface TrustOffer {
  readonly name: string
  readonly description: string
  readonly anchors: readonly string[]
  /** The fingerprint of the fetched key that signed the descriptor. */
  readonly signer: string | null
}

function chooseAnchors(
  request: NewRepository,
): Effect.Effect<readonly string[], PeipkgError, Root | Reaching> {
  return Effect.gen(function* () {
    const given = [...new Set(yield* attempt(() => (request.anchors ?? []).map(parseFingerprint)))]
    const { fingerprints, conflict } = yield* officialAnchors
    if (conflict !== undefined) yield* authorise({ ...conflict, repo: request.name })
    if (request.official !== true) return given
    if (fingerprints.length === 0) {
      const hint = "Restore that file from the OS image, or pass --anchor in place of --official."
      return yield* Effect.fail(
        new TrustError("anchor-missing", "conf/peipkg/official.anchors lists no key", { hint }),
      )
    }
    const foreign = given.find((anchor) => !fingerprints.includes(anchor))
    if (foreign !== undefined) {
      const detail = `the anchor ${groupFingerprint(foreign)} is not among the image's official ones; only those would be used`
      yield* authorise({ kind: "anchor-conflict", repo: request.name, detail })
    }
    return fingerprints
  })
}

function fileFor(request: NewRepository, trust_anchors: readonly string[]): RepoFile {
  const fields = {
    base_url: normaliseBaseUrl(request.url),
    priority: request.priority ?? (request.official ? 10 : 50),
    signature_policy: request.policy ?? "required",
    trust_anchors,
    allow_insecure_transport: request.insecure ?? false,
    min_index_version: request.minIndexVersion ?? 0,
  }
  return readRepoFields(fields, { path: [], locate: () => "the request" })
}

/**
 * Establishes trust from the anchors, and only then writes anything. Adding a name again replaces
 * its settings and anchors, and keeps its floors and revocations. `revoked` are further keys never to trust.
 */
export function addRepository(
  request: NewRepository,
  confirm: (offer: TrustOffer) => Effect.Effect<boolean, PeipkgError>,
  revoked: readonly string[] = [],
): Effect.Effect<Refreshed, PeipkgError, Reaching> {
  const { name } = request
  return Effect.gen(function* () {
    const anchors = yield* chooseAnchors(request)
    const requested = yield* attempt(() => fileFor(request, anchors))
    // A file too broken to read is what adding again is for.
    const previous = yield* withStore((store) => readRepoFile(store, name)).pipe(
      Effect.orElseSucceed(() => undefined),
    )
    const file = {
      ...requested,
      min_index_version: Math.max(requested.min_index_version, previous?.min_index_version ?? 0),
    }
    const recordChange =
      previous === undefined ? Effect.void : yield* approveChange(name, previous, file)

    const known = yield* describeRepository(name, file)
    const ring = {
      ...known.state.ring,
      revoked: [...new Set([...known.state.ring.revoked, ...revoked])],
    }
    const repository = { ...known, established: false, state: { ...known.state, ring } }
    yield* warnOfWeaknesses(repository)
    const result = yield* synchronise(repository)
    const { descriptor, signer = null } = result.descriptor
    if (!(yield* confirm({ name, description: descriptor.repo.description, anchors, signer }))) {
      return yield* Effect.fail(new RepositoryError("trust-declined", "its key was not confirmed"))
    }
    yield* withStore((store) => {
      adopt(store, name, result)
      writeRepoFile(store, name, file)
    })
    const reason = `${file.base_url}, policy ${file.signature_policy}, anchors ${anchors.join(" ") || "none"}`
    yield* record("peipkg.repo-add", {
      repo: name,
      reason: reason + (file.allow_insecure_transport ? ", insecure" : ""),
    })
    yield* recordChange
    if (
      previous !== undefined &&
      previous.priority !== file.priority &&
      request.priority === undefined
    )
      yield* warn(
        "priority-reset",
        `repository ${name} had priority ${previous.priority}, and now has ${file.priority}`,
      )
    return yield* summarise(repository, result)
  }).pipe(
    locked,
    about(`repository ${name}`),
    (adding) =>
      Effect.andThen(
        attempt(() => checkRepoName(name)),
        adding,
      ),
    recordFailure("peipkg.repo-add", { repo: name }),
  )
}
