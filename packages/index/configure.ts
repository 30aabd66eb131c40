import {
  type Auditing,
  authorise,
  type Authorising,
  record,
  recordFailure,
  warn,
} from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import {
  deleteCachedDocuments,
  deleteRepoFile,
  deleteTrustRecord,
  installedPackages,
  RepoFile,
  repoNames,
  writeEnabled,
  writeRepoFile,
} from "@peipkg/store"
import { locked, type Root, withStore } from "@peipkg/store/service"
import { decode } from "@peipkg/text/schema"
import { normaliseBaseUrl } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { auditPlainHttp } from "./plain_http.ts"
import { loadRepository, type Repository, repositoryNotFound } from "./repository.ts"
import { readTrustState, writeTrustState } from "./trust_state.ts"

/** Gets consent for a change that weakens a repository. Returns the effect that audits it once made. */
export function approveChange(
  name: string,
  before: RepoFile,
  after: RepoFile,
): Effect.Effect<Effect.Effect<void, never, Auditing>, PeipkgError, Authorising> {
  return Effect.gen(function* () {
    if (after.allow_insecure_transport && !before.allow_insecure_transport) {
      yield* authorise({
        kind: "insecure-transport",
        repo: name,
        detail: `allow plain HTTP for the repository ${name}`,
      })
    }
    const changes = (Object.keys(after) as (keyof RepoFile)[])
      .filter((key) => String(before[key]) !== String(after[key]))
      .map((key) => `${key}: ${String(before[key])} -> ${String(after[key])}`)
    return changes.length === 0
      ? Effect.void
      : record("peipkg.config-change", { repo: name, reason: changes.join("; ") })
  })
}

/** The names of `repo add`'s flags are accepted too. */
const ALIASES = new Map([
  ["url", "base_url"],
  ["policy", "signature_policy"],
  ["insecure", "allow_insecure_transport"],
  ["anchors", "trust_anchors"],
])

function valueFor(key: string, value: unknown): unknown {
  if (typeof value !== "string") return value
  if (key === "base_url") return normaliseBaseUrl(value)
  if (key === "trust_anchors") return value.split(",").filter((anchor) => anchor.trim() !== "")
  return /^(?:true|false|0|[1-9]\d*)$/.test(value) ? JSON.parse(value) : value
}

const Settable = Schema.Struct({ ...RepoFile.fields, enabled: Schema.Boolean })

const KEYS = `The keys are ${Object.keys(Settable.fields).join(", ")}. Others, such as mirrors, go under [repos.NAME] in conf/peipkg/settings.toml.`

const setEnabled = Effect.fn("setEnabled")(function* (
  { name, settings }: Repository,
  enabled: boolean,
) {
  if (enabled === settings.enabled) return
  yield* withStore((store) => writeEnabled(store, name, enabled))
  yield* record("peipkg.config-change", {
    repo: name,
    reason: `enabled: ${!enabled} -> ${enabled}`,
  })
})

/** Changes `enabled`, or one key of a `.repo` file. New anchors take effect at the next refresh. */
export function setRepository(
  name: string,
  typedKey: string,
  value: unknown,
): Effect.Effect<void, PeipkgError, Root | Authorising> {
  return Effect.gen(function* () {
    const repository = yield* loadRepository(name)
    const { file: before, settings, established } = repository
    const key = ALIASES.get(typedKey) ?? typedKey.replaceAll("-", "_")
    const { enabled, ...after } = yield* attempt(() => {
      const changed = { ...before, enabled: settings.enabled, [key]: valueFor(key, value) }
      return decode(Settable, changed, `repository ${name}`)
    }).pipe(
      Effect.mapError((error) =>
        Object.hasOwn(Settable.fields, key) ? error : error.with({ hint: KEYS }),
      ),
    )
    yield* auditPlainHttp(repository)
    if (key === "enabled") return yield* setEnabled(repository, enabled)
    const recordChange = yield* approveChange(name, before, after)
    yield* withStore((store) => {
      const state = store.read((db) => readTrustState(db, name))
      // Trust that the Go tool established must not pass to new anchors.
      const anchors = established ? before.trust_anchors : state?.anchors
      const insecure = after.allow_insecure_transport
      if (state) store.write((db) => writeTrustState(db, name, { ...state, anchors, insecure }))
      writeRepoFile(store, name, after, key as keyof RepoFile)
    })
    yield* recordChange
  }).pipe(locked, recordFailure("peipkg.config-change", { repo: name }))
}

/** Forgets a repository and its trust. Returns the installed packages that this leaves orphaned. */
export function removeRepository(
  name: string,
): Effect.Effect<string[], PeipkgError, Root | Auditing> {
  return Effect.gen(function* () {
    const orphans = yield* withStore((store) => {
      const known =
        repoNames(store).includes(name) ||
        store.read((db) => readTrustState(db, name)) !== undefined
      if (!known) throw repositoryNotFound(store, name)
      // The file goes first, so that an interruption never leaves it without its floors.
      deleteRepoFile(store, name)
      deleteCachedDocuments(store, name)
      store.write((db) => deleteTrustRecord(db, name))
      writeEnabled(store, name, undefined)
      return store
        .read(installedPackages)
        .filter(({ repo }) => repo === name)
        .map((each) => each.name)
    })
    yield* record("peipkg.repo-remove", { repo: name })
    if (orphans.length > 0)
      yield* warn("orphaned", `now orphaned, and worth an audit: ${orphans.join(", ")}`)
    return orphans
  }).pipe(locked, recordFailure("peipkg.repo-remove", { repo: name }))
}
