import { join } from "node:path"
import { AuditSink, authorise, Authoriser, Operator, Reporter } from "@peipkg/audit"
import { parseFingerprint } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { cachedPackagePath, readRepoFile, Store } from "@peipkg/store"
import { locked, Root, withStore } from "@peipkg/store/service"
import { callback, decode } from "@peipkg/text/schema"
import { normaliseBaseUrl, transportLayer } from "@peipkg/transport"
import { type Entries, type IndexEntry, staleness } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { addRepository } from "./add_repository.ts"
import { archiveListing } from "./archive.ts"
import { obtainPackages } from "./download.ts"
import { cachedListing, type Listing } from "./listing.ts"
import type { Reaching } from "./ports.ts"
import { refreshRepository } from "./refresh.ts"
import { loadRepository } from "./repository.ts"

const NAME = "main"

export type RepositoryOptions = typeof RepositoryOptions.Type
const RepositoryOptions = Schema.Struct({
  /** The base URL, or the path of a local directory. */
  url: Schema.String,
  /** Fingerprints of its keys, learnt some other way than from the repository. */
  anchors: Schema.Array(Schema.String),
  /** Where this one repository's keys, floors and downloads are kept from run to run. */
  stateDir: Schema.NonEmptyString,
  /** Permits plain HTTP. */
  insecure: Schema.optional(Schema.Boolean),
  /** Accepts an index that is too old, or is dated ahead of the clock. */
  authorise: Schema.optional(Schema.Array(Schema.Literals(["stale", "clock"]))),
  onWarning: Schema.optional(callback<(message: string) => void>()),
  signal: Schema.optional(Schema.instanceOf(AbortSignal, { expected: "an AbortSignal" })),
})

export interface RepositoryClient {
  readonly index_version: number
  readonly generated_at: string
  /** The current version of each package. */
  readonly entries: Entries
  /** Every version that it has published. */
  archive(): Promise<Entries>
  /** Gives the path of the entry's file, which has the entry's hash, inside `stateDir`. */
  download(entry: IndexEntry): Promise<string>
}

/** Trust follows key rotations from the first run on, so the anchors are used again only if they change. */
const currentListing = Effect.fn("currentListing")(function* (options: RepositoryOptions) {
  const { url, anchors, insecure = false } = options
  const file = yield* withStore((store) => readRepoFile(store, NAME))
  const asked = yield* attempt(() => [
    normaliseBaseUrl(url),
    insecure,
    ...anchors.map(parseFingerprint),
  ])
  const known = file && [file.base_url, file.allow_insecure_transport, ...file.trust_anchors]
  yield* known?.join() === [...new Set(asked)].join()
    ? refreshRepository(NAME)
    : addRepository({ name: NAME, url, anchors, insecure }, () => Effect.succeed(true))
  const repository = yield* loadRepository(NAME)
  const stale = staleness(yield* Clock.currentTimeMillis, repository.state, repository.settings)
  if (stale !== undefined)
    yield* authorise({ kind: "stale", repo: NAME, detail: `the repository is stale: ${stale}` })
  return yield* cachedListing(repository)
}, locked)

/** Fetches and verifies a repository's descriptor and index. A rollback since an earlier run is refused. */
export async function openRepository(options: RepositoryOptions): Promise<RepositoryClient> {
  const { stateDir, onWarning, signal } = decode(RepositoryOptions, options, "the options")
  const granted = ["insecure-transport", ...(options.authorise ?? [])]
  const store = new Store(stateDir)
  const run = <A>(effect: Effect.Effect<A, PeipkgError, Reaching>): Promise<A> =>
    effect.pipe(
      Effect.provide(transportLayer()),
      Effect.provideService(Root, store),
      Effect.provideService(Authoriser, {
        decide: ({ kind }) => Effect.succeed(granted.includes(kind)),
      }),
      Effect.provideService(AuditSink, { emit: () => Effect.void }),
      Effect.provideService(Operator, { identity: Effect.succeed("") }),
      Effect.provideService(
        Reporter,
        (each) => each.type === "warning" && onWarning?.(each.message),
      ),
      (provided) => Effect.runPromise(provided, { signal }),
    )
  const active = await run(currentListing(options))
  let archive: Listing | undefined
  return {
    index_version: active.index.index_version,
    generated_at: active.index.generated_at,
    entries: active.entries,
    archive: async () => (archive ??= await run(archiveListing(active.repository))).entries,
    async download(entry) {
      const listing = archive?.entries.named(entry.name).includes(entry) ? archive : active
      await run(locked(obtainPackages([{ listing, entry }], 1, { keep: true })))
      return join(store.root, cachedPackagePath(entry.hash.value))
    },
  }
}
