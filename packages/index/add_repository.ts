import { authorise, record, recordFailure, warn } from "@peipkg/audit"
import { groupFingerprint, parseFingerprint } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import {
  checkRepoName,
  readRepoFields,
  readRepoFile,
  type RepoFile,
  writeRepoFile,
} from "@peipkg/store"
import { locked, type Root, withStore } from "@peipkg/store/service"
import { integer } from "@peipkg/text/schema"
import { normaliseBaseUrl } from "@peipkg/transport"
import { type Descriptor, TrustError } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { approveChange } from "./configure.ts"
import { aboutRepository, RepositoryError } from "./errors.ts"
import { officialAnchors } from "./official_anchors.ts"
import { auditPlainHttp } from "./plain_http.ts"
import type { Reaching } from "./ports.ts"
import { describeRepository, warnOfWeaknesses } from "./repository.ts"
import { adopt, type Refreshed, summarise, synchronise } from "./synchronise.ts"

export type NewRepository = typeof NewRepository.Type
export const NewRepository = Schema.Struct({
  name: Schema.String,
  /** The base URL, or the path of a local directory. */
  url: Schema.String,
  /** Fingerprints of its keys, learnt some other way than from the repository. */
  anchors: Schema.optional(Schema.Array(Schema.String)),
  /** Takes the anchors from the OS image's `official.anchors`. */
  official: Schema.optional(Schema.Boolean),
  /** The lower number wins. It is 50 unless given, or 10 with `official`. */
  priority: Schema.optional(integer(1)),
  policy: Schema.optional(Schema.Literals(["required", "optional"])),
  /** Permits plain HTTP. */
  insecure: Schema.optional(Schema.Boolean),
  minIndexVersion: Schema.optional(integer(0)),
})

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
  return readRepoFields(fields, "the request")
}

/**
 * Establishes trust from the anchors, and only then writes anything. Adding a name again replaces
 * its settings and anchors, and keeps its floors and revocations.
 */
export function addRepository(
  request: NewRepository,
  confirm: (offer: TrustOffer, descriptor: Descriptor) => Effect.Effect<boolean, PeipkgError>,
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
    if (previous !== undefined) yield* auditPlainHttp(yield* describeRepository(name, previous))
    const recordChange =
      previous === undefined ? Effect.void : yield* approveChange(name, previous, file)

    const repository = { ...(yield* describeRepository(name, file)), established: false }
    yield* warnOfWeaknesses(repository)
    const result = yield* synchronise(repository)
    const { descriptor, signer = null } = result.descriptor
    const offer = { name, description: descriptor.repo.description, anchors, signer }
    if (!(yield* confirm(offer, descriptor))) {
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
    if (!repository.settings.enabled)
      yield* warn(
        "disabled",
        `repository ${name} stays disabled until \`peipkg repo set ${name} enabled true\``,
      )
    return yield* summarise(repository, result)
  }).pipe(
    locked,
    aboutRepository(name),
    (adding) =>
      Effect.andThen(
        attempt(() => checkRepoName(name)),
        adding,
      ),
    recordFailure("peipkg.repo-add", { repo: name }),
  )
}
