import { type AuditedPackage, reasonOf, record } from "@peipkg/audit"
import { toPeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { recover, type TransactionReport } from "@peipkg/install"
import { setMarks } from "@peipkg/store"
import { locked, withStore } from "@peipkg/store/service"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { requireSystem } from "./state.ts"
import { draftPlan } from "./draft_plan.ts"
import { execute } from "./execute.ts"
import { auditedOf, type Plan, type PlannedOperation } from "./plan.ts"
import { isFile, type Request } from "./request.ts"

export interface ApplyOptions extends CallOptions {
  /** Sets aside, instead of refusing, a file that is in the way and belongs to no package. */
  readonly overwriteUnowned?: boolean | undefined
}

export interface ChangeOptions extends ApplyOptions {
  /** Shown the plan before anything is fetched, unless it has no operations. Only `true` goes on. */
  readonly confirm?: ((plan: Plan) => boolean | Promise<boolean>) | undefined
}

export interface Outcome extends Omit<TransactionReport, "txn_id"> {
  /** `null` if there was nothing to do. */
  readonly txn_id: number | null
  readonly plan: Plan
}

const NOTHING_DONE = {
  txn_id: null,
  edited: [],
  kept: [],
  discarded: [],
  set_aside: [],
  overrides: [],
  side_effects: [],
}

/** For a request that never became a plan, its names are all that is known of its packages. */
function namedIn(request: Request | undefined): AuditedPackage[] {
  const lists = [
    request?.install,
    request?.upgrade,
    request?.uninstall,
    request?.repair,
    [request?.downgrade?.name],
  ]
  const names = lists
    .filter(Array.isArray)
    .flat()
    .filter((name) => typeof name === "string")
  return names.map((name) => ({
    name: isFile(name) ? name : name.replace(/[\s<>=!].*/s, ""),
    version: "",
    architecture: "",
    repo: "",
  }))
}

const checkTarget = (request: Request | undefined): Operation<void> =>
  request?.repair === undefined ? Effect.void : requireSystem

/** Plans and applies under one lock. Whatever stops it is audited as one failure event. */
function planAndApply(
  request: Request | undefined,
  approve: (plan: Plan) => Operation<void>,
  options: ApplyOptions,
): Operation<Outcome> {
  return Effect.suspend(() => {
    let [packages, txn_id] = [namedIn(request), 0]
    let outcome: Outcome | undefined
    const work = Effect.gen(function* () {
      yield* recover()
      const draft = yield* draftPlan(request)
      const { plan, steps } = draft
      packages = steps.map(auditedOf)
      yield* approve(plan)
      if (steps.length === 0) {
        if (plan.marks.length > 0)
          yield* withStore((store) =>
            store.write((db) => plan.marks.forEach((each) => setMarks(db, each.name, each))),
          )
        return void (outcome = { ...NOTHING_DONE, plan })
      }
      yield* execute(draft, options.overwriteUnowned === true, {
        onBegin: (id) => void (txn_id = id),
        onDone: (report) => void (outcome = { ...report, plan }),
      })
    })
    const audited = Effect.onError(locked(work), (cause) => {
      if (outcome !== undefined) return Effect.void
      const reason = Cause.hasInterruptsOnly(cause)
        ? "cancelled"
        : reasonOf(toPeipkgError(Cause.squash(cause)))
      return record("peipkg.transaction-failed", {
        packages,
        txn_id,
        reason,
        outcome: txn_id === 0 ? "rejection" : "rollback",
      })
    })
    // A cancellation that came after the commit is too late, and the caller must hear of the success.
    return call(options, Effect.andThen(checkTarget(request), audited)).pipe(
      Effect.catch((error) => (outcome === undefined ? Effect.fail(error) : Effect.void)),
      Effect.map(() => outcome!),
    )
  })
}

export function plan(request: Request): Operation<Plan> {
  return Effect.andThen(
    checkTarget(request),
    Effect.map(draftPlan(request), (draft) => draft.plan),
  )
}

export function change(request: Request, options: ChangeOptions = {}): Operation<Outcome> {
  const { confirm } = options
  const approve = (plan: Plan): Operation<void> =>
    attemptAsync(async () => {
      if (
        confirm === undefined ||
        plan.operations.length === 0 ||
        (await confirm(structuredClone(plan))) === true
      )
        return
      throw new SdkError("declined", "the plan was not confirmed")
    })
  return planAndApply(request, approve, options)
}

function spell({
  action,
  name,
  from_version,
  version,
  architecture,
  repo,
  hash,
}: PlannedOperation): string {
  const from = from_version === null || from_version === version ? "" : `${from_version} -> `
  return `${action} ${name} ${from}${version} ${architecture} from ${repo ?? "a file"}${hash === null ? "" : ` (${hash})`}`
}

function checkStillFits(saved: Plan, fresh: Plan): void {
  const [was, is] = [new Set(saved.operations.map(spell)), new Set(fresh.operations.map(spell))]
  const changes = [
    ...(saved.architecture === fresh.architecture
      ? []
      : [`  this system is ${fresh.architecture}, not ${saved.architecture}`]),
    ...[...was.difference(is)].map((line) => `  no longer: ${line}`),
    ...[...is.difference(was)].map((line) => `  now also:  ${line}`),
  ]
  if (changes.length > 0)
    throw new SdkError(
      "plan-stale",
      ["the plan no longer fits this system", ...changes.slice(0, 20)].join("\n"),
    )
}

export function apply(saved: Plan, options: ApplyOptions = {}): Operation<Outcome> {
  const { schema_version, request, operations } = (saved ?? {}) as Partial<Plan>
  const isPlan =
    schema_version === 1 &&
    typeof request === "object" &&
    Array.isArray(operations) &&
    operations.every((each) => typeof each === "object" && each !== null)
  if (!isPlan)
    return Effect.fail(new SdkError("plan-invalid", "this is not a plan of schema version 1"))
  return planAndApply(request, (fresh) => attempt(() => checkStillFits(saved, fresh)), options)
}
