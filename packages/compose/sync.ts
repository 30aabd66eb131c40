import { AuditSink, Reporter, warn } from "@peipkg/audit"
import { refreshRepository } from "@peipkg/index"
import {
  change,
  ChangeOptions,
  type Outcome,
  type Plan,
  plan,
  withoutTransaction,
} from "@peipkg/plan"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options } from "@peipkg/plan/operation"
import { primaryArchitecture, type Store } from "@peipkg/store"
import { locked, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checkUnowned, differingFiles, writeDeclared } from "./declared_files.ts"
import { ComposeError } from "./errors.ts"
import { lockPathOf, readLock } from "./lock_file.ts"
import { rehearse } from "./rehearsal.ts"
import { addDeclared, isConfigured } from "./repositories.ts"
import { blamingLock, requestOf, selectionOf } from "./selection.ts"
import { type DeclaredRepository, type DeclaredSystem, readSystemFile } from "./system_file.ts"

const SyncOptions = options({
  confirm: ChangeOptions.fields.confirm,
  overwriteUnowned: ChangeOptions.fields.overwriteUnowned,
  allowCritical: Schema.optional(Schema.Boolean),
  /** Takes exactly the builds in the file's lock. */
  locked: Schema.optional(Schema.Boolean),
  /** Says what would be done, and changes nothing. */
  dryRun: Schema.optional(Schema.Boolean),
})
export type SyncOptions = typeof SyncOptions.Type

export interface Synced extends Outcome {
  /** The repositories that were added, or given the file's settings. */
  readonly repositories: readonly string[]
  /** The declared files that were written. What they replaced is in `set_aside`. */
  readonly files: readonly string[]
}

function checkArchitecture(store: Store, { arch, path }: DeclaredSystem): void {
  const recorded = store.read(primaryArchitecture) ?? arch
  if (recorded === arch) return
  const message = `${path} declares ${arch}, and ${store.root} is a system of ${recorded}`
  throw new ComposeError("architecture-differs", message)
}

/** Adds the repositories that are `missing`. The rest may serve from the cache if they cannot be refreshed. */
function updateRepositories(
  { repository = [] }: DeclaredSystem,
  missing: readonly DeclaredRepository[],
): Operation<unknown> {
  return Effect.forEach(repository, (each) =>
    missing.includes(each)
      ? addDeclared(each)
      : Effect.catch(refreshRepository(each.name), ({ message }) =>
          warn("refresh-failed", `could not refresh: ${message}`),
        ),
  )
}

const unaudited = Effect.provideService(AuditSink, { emit: () => Effect.void })

/** Whether there is nothing to plan. Any failure is left for the real attempt to report. */
function isInStep(planning: Operation<Plan>): Operation<boolean> {
  return planning.pipe(
    Effect.map(({ operations, marks }) => operations.length + marks.length === 0),
    Effect.orElseSucceed(() => false),
    Effect.provideService(Reporter, () => {}),
    unaudited,
  )
}

const syncSystem = Effect.fn("sync")(function* (file: string, given: SyncOptions) {
  const { confirm, overwriteUnowned, allowCritical, dryRun } = given
  const system = yield* readSystemFile(file)
  const lock = given.locked ? yield* readLock(lockPathOf(file), true) : undefined
  const selection = yield* selectionOf(system, lock)
  const request = { ...requestOf(system), allowCritical }
  yield* withStore((store) => checkArchitecture(store, system))
  const files = yield* withStore((store) => differingFiles(store, system))
  const missing = yield* Effect.filter(system.repository ?? [], (each) =>
    Effect.map(isConfigured(each), (configured) => !configured),
  )

  const rehearsed = Effect.gen(function* () {
    yield* unaudited(updateRepositories(system, missing))
    return withoutTransaction(yield* plan(request, selection))
  })
  const applied = Effect.gen(function* () {
    // A root that is in step needs no network, and is left exactly as it is.
    if (missing.length > 0 || !(yield* isInStep(plan(request, selection))))
      yield* updateRepositories(system, missing)
    const outcome = yield* change(request, { confirm, overwriteUnowned }, selection)
    const displaced = yield* withStore((store) => {
      checkUnowned(store, system)
      return differingFiles(store, system).flatMap((each) => writeDeclared(store, each))
    })
    return { ...outcome, set_aside: [...outcome.set_aside, ...displaced] }
  })
  return {
    ...(yield* blamingLock(system, selection)(dryRun ? rehearse(rehearsed) : locked(applied))),
    repositories: missing.map(({ name }) => name),
    files: files.map(({ path }) => `/${path}`),
  }
})

export const sync = operation(
  { file: Schema.NonEmptyString, options: SyncOptions },
  (file: string, given: SyncOptions = {}): Operation<Synced> =>
    call(given, syncSystem(file, given)),
)
