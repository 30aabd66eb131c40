import { isDeepStrictEqual } from "node:util"
import { AuditSink, type EventType, Reporter, warn } from "@peipkg/audit"
import { attemptAsync } from "@peipkg/errors/effect"
import { refreshRepository } from "@peipkg/index"
import {
  change,
  ChangeOptions,
  type Outcome,
  type Plan,
  plan,
  type Request,
  type Selection,
  withoutTransaction,
} from "@peipkg/plan"
import { call, type Operation } from "@peipkg/plan/call"
import { SdkError } from "@peipkg/plan/errors"
import { operation, options } from "@peipkg/plan/operation"
import { primaryArchitecture, type Store } from "@peipkg/store"
import { locked, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import {
  checkNoDirectories,
  checkUnowned,
  differingFiles,
  writeDeclared,
} from "./declared_files.ts"
import { ComposeError } from "./errors.ts"
import { refusingClashes } from "./file_clashes.ts"
import { withFileHints } from "./hints.ts"
import { lockPathOf, readLock } from "./lock_file.ts"
import { rehearse } from "./rehearsal.ts"
import { addDeclared, isConfigured } from "./repositories.ts"
import { blamingLock, requestOf, selectionOf } from "./selection.ts"
import { type DeclaredRepository, type DeclaredSystem, readSystemFile } from "./system_file.ts"
import { warningOnce } from "./warn_once.ts"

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

/** What a sync works towards. */
interface Goal {
  readonly system: DeclaredSystem
  readonly request: Request
  readonly selection: Selection
  /** The repositories that the root lacks, or has with other settings. */
  readonly missing: readonly DeclaredRepository[]
}

/** Adds what is missing. The rest may serve from the cache if they cannot be refreshed. */
function updateRepositories({ system, missing }: Goal): Operation<unknown> {
  return Effect.forEach(system.repository ?? [], (each) =>
    missing.includes(each)
      ? addDeclared(each)
      : Effect.catch(refreshRepository(each.name), ({ message }) =>
          warn("refresh-failed", `could not refresh: ${message}`),
        ),
  )
}

function planOnCopy(goal: Goal, audited: readonly EventType[]): Operation<Plan> {
  const planning = Effect.andThen(updateRepositories(goal), plan(goal.request, goal.selection))
  return rehearse(planning, ["peipkg.transaction-failed", ...audited])
}

/** Whether there is nothing to plan. Any failure is left for the real attempt to report. */
function isInStep({ request, selection, missing }: Goal): Operation<boolean> {
  if (missing.length > 0) return Effect.succeed(false)
  return plan(request, selection).pipe(
    Effect.map(({ operations, marks }) => operations.length + marks.length === 0),
    Effect.orElseSucceed(() => false),
    Effect.provideService(Reporter, () => {}),
    Effect.provideService(AuditSink, { emit: () => Effect.void }),
  )
}

/** Tries new repositories on a copy first, so that a bad file or a declined plan leaves the root's alone. */
const agreeInAdvance = Effect.fn("agreeInAdvance")(function* (
  goal: Goal,
  { confirm }: SyncOptions,
) {
  if (goal.missing.length === 0) return undefined
  const agreed = yield* planOnCopy(goal, ["peipkg.repo-add", "peipkg.authorisation"])
  yield* attemptAsync(async () => {
    if (confirm === undefined || agreed.operations.length === 0) return
    if ((await confirm(structuredClone(agreed))) !== true)
      throw new SdkError("declined", "the plan was not confirmed")
  })
  return agreed
})

const converge = Effect.fn("converge")(function* (goal: Goal, given: SyncOptions) {
  const agreed = yield* agreeInAdvance(goal, given)
  const confirm = (real: Plan): boolean | Promise<boolean> =>
    given.confirm === undefined ||
    isDeepStrictEqual(real.operations, agreed?.operations) ||
    given.confirm(real)
  return yield* locked(
    Effect.gen(function* () {
      // A root that is in step needs no network, and is left exactly as it is.
      if (!(yield* isInStep(goal))) yield* updateRepositories(goal)
      const { overwriteUnowned } = given
      const changing = change(goal.request, { confirm, overwriteUnowned }, goal.selection)
      const outcome = yield* refusingClashes(goal.system, goal.selection, changing)
      const displaced = yield* withStore((store) => {
        checkUnowned(store, goal.system)
        return differingFiles(store, goal.system).flatMap((each) => writeDeclared(store, each))
      })
      return { ...outcome, set_aside: [...outcome.set_aside, ...displaced] }
    }),
  )
})

const syncSystem = Effect.fn("sync")(function* (file: string, given: SyncOptions) {
  const system = yield* readSystemFile(file)
  const lock = given.locked ? yield* readLock(lockPathOf(file), true) : undefined
  const selection = yield* selectionOf(system, lock)
  const request = { ...requestOf(system), allowCritical: given.allowCritical }
  yield* withStore((store) => checkArchitecture(store, system))
  const files = yield* withStore((store) => differingFiles(store, system))
  yield* withStore((store) => checkNoDirectories(store, files))
  const missing = yield* Effect.filter(system.repository ?? [], (each) =>
    Effect.map(isConfigured(each), (configured) => !configured),
  )
  const goal = { system, request, selection, missing }
  const work = given.dryRun
    ? planOnCopy(goal, []).pipe(
        Effect.tap((planned) => withStore((store) => checkUnowned(store, system, planned))),
        Effect.map(withoutTransaction),
      )
    : converge(goal, given)
  return {
    ...(yield* warningOnce(work).pipe(blamingLock(system, selection), withFileHints)),
    repositories: missing.map(({ name }) => name),
    files: files.map(({ path }) => `/${path}`),
  }
})

export const sync = operation(
  { file: Schema.NonEmptyString, options: SyncOptions },
  (file: string, given: SyncOptions = {}): Operation<Synced> =>
    call(given, syncSystem(file, given)),
)
