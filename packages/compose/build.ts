import { dirname, join, resolve } from "node:path"
import { warn } from "@peipkg/audit"
import { about, attempt, attemptToEnd } from "@peipkg/errors/effect"
import { MaintenanceTools } from "@peipkg/install"
import { change } from "@peipkg/plan"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options } from "@peipkg/plan/operation"
import { pendingEffects } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import { mistake } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checkUnowned, differingFiles, writeDeclared } from "./declared_files.ts"
import {
  archive,
  checkAbsent,
  finishTree,
  FORMATS,
  type ImageFormat,
  makeParents,
  publish,
} from "./image/output.ts"
import { unprivileged } from "./image/unprivileged.ts"
import { type Locked, resolveLock } from "./lock.ts"
import { type Lock, lockPathOf, readLock, writeLock } from "./lock_file.ts"
import { onNewSystem, removeAtEnd, scratchRoot } from "./scratch.ts"
import { seal } from "./seal.ts"
import { blamingLock, requestOf, selectionOf } from "./selection.ts"
import { type DeclaredSystem, readSystemFile } from "./system_file.ts"
import { warningOnce } from "./warn_once.ts"

const BuildOptions = options({
  /** It must not exist, and it appears whole or not at all. */
  out: Schema.NonEmptyString,
  /** By default `dir`. */
  format: Schema.optional(Schema.Literals(FORMATS)),
  /** Needs the lock, rather than writing one if there is none. */
  locked: Schema.optional(Schema.Boolean),
  /** Resolves again, and replaces the lock. */
  update: Schema.optional(Schema.Boolean),
})
export type BuildOptions = typeof BuildOptions.Type

export interface Built extends Locked {
  readonly out: string
  readonly format: ImageFormat
  /** `sha256:…` of an archive, or of an OCI image's manifest; `null` for a directory. */
  readonly digest: string | null
  readonly lock_written: boolean
  /** The side effects, such as `ldconfig`, that `peipkg recover` runs on the system itself. */
  readonly pending_effects: readonly string[]
}

/** The builder's own tools would put their version's output in the image. */
const NO_TOOLS = { find: () => undefined, run: async () => {} }

/** Installs a lock's packages on the empty root, as any change does, and adds the declared files. */
const fill = Effect.fn("fill")(function* (system: DeclaredSystem, existing: Lock | undefined) {
  const lock = existing ?? (yield* resolveLock(system))
  const selection = yield* selectionOf(system, lock)
  yield* change(requestOf(system), {}, selection).pipe(
    blamingLock(system, selection),
    Effect.provideService(MaintenanceTools, NO_TOOLS),
  )
  const pending = yield* withStore((store) => {
    checkUnowned(store, system)
    for (const file of differingFiles(store, system)) writeDeclared(store, file)
    return store.read(pendingEffects)
  })
  yield* seal(system.source_date)
  return { lock, pending: pending.map(({ effect, argument }) => `${effect} ${argument}`.trim()) }
})

function warnOfLocalRepositories({ repository = [] }: DeclaredSystem): Effect.Effect<unknown> {
  return Effect.forEach(
    repository.filter(({ base_url }) => base_url.startsWith("file:")),
    ({ name, base_url }) =>
      warn("build-host-address", `the image will look for repository ${name} at ${base_url}`),
  )
}

const buildImage = Effect.fn("build")(function* (file: string, given: BuildOptions) {
  const { format = "dir", locked = false, update = false } = given
  if (locked && update) {
    const breach = { path: ["locked"], cause: "cannot be combined with update" }
    return yield* Effect.fail(mistake("the options", breach))
  }
  const [out, lockPath, { sys }] = [resolve(given.out), lockPathOf(file), yield* Root]
  const system = yield* readSystemFile(file)
  const existing = update ? undefined : yield* readLock(lockPath, locked)
  yield* attempt(() => checkAbsent(sys, out))
  yield* Effect.acquireDisposable(attempt(() => makeParents(out)))

  const prefix = join(dirname(out), ".peipkg-build-")
  const root = yield* about(out)(scratchRoot(prefix, format === "dir" ? sys : unprivileged(sys)))
  const { lock, pending } = yield* warningOnce(onNewSystem(root, system, fill(system, existing)), [
    "side-effect-deferred",
  ])

  const path = format === "dir" ? root.root : `${root.root}.${format}`
  yield* removeAtEnd(path)
  const digest = yield* attemptToEnd(async (signal) => {
    if (format !== "dir") return await archive(root, { sys, path, format }, system, signal)
    finishTree(root, system.source_date)
    return null
  })
  yield* warnOfLocalRepositories(system)
  if (existing === undefined) yield* writeLock(lockPath, lock)
  yield* attempt(() => publish(sys, path, out))
  return {
    out,
    format,
    digest,
    architecture: system.arch,
    packages: lock.package,
    lock: resolve(lockPath),
    lock_written: existing === undefined,
    pending_effects: pending,
  }
}, Effect.scoped)

export const build = operation(
  { file: Schema.NonEmptyString, options: BuildOptions },
  (file: string, given: BuildOptions): Operation<Built> => call(given, buildImage(file, given)),
)
