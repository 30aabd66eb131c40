import { authorise, Authoriser, record, warn } from "@peipkg/audit"
import { runTransaction } from "@peipkg/install"
import { hostPieces } from "@peipkg/linux"
import { cachedPackageName, hasCachedPackage, setMarks } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { VERSION } from "@peipkg/store/version"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import type { WorkingPlan } from "./draft_plan.ts"
import { ChangeHooks } from "./hooks.ts"
import { markEvents } from "./marks.ts"
import { type Outcome, withoutTransaction } from "./outcome.ts"
import type { Source } from "./source.ts"
import { isArrival } from "./step.ts"
import { verifyArrivals } from "./verify_arrivals.ts"

/** No repository may be able to serve such a file again, so undo and repair will need this copy. */
function cacheGivenFile({ hash, file }: Source): Operation<void> {
  return withStore((store) => {
    if (file === undefined || file.root !== undefined || hasCachedPackage(store, hash)) return
    using packages = store.make("packages")
    packages.writeFile(cachedPackageName(hash), hostPieces(file.path, new Uint8Array(256 * 1024)))
  }).pipe(
    Effect.catch(({ message }) =>
      warn("not-cached", `undo and repair will not find ${file?.path} in the cache: ${message}`),
    ),
  )
}

/** A change of marks alone needs no journal: it is one write to the database. */
function changeMarks({ plan, installed }: WorkingPlan): Operation<void> {
  return Effect.gen(function* () {
    if (plan.marks.length === 0) return
    yield* withStore((store) =>
      store.write((db) => plan.marks.forEach((each) => setMarks(db, each.name, each))),
    )
    for (const { type, ...fields } of markEvents(plan, installed)) yield* record(type, fields)
  })
}

function askConsents({ plan, granted }: WorkingPlan): Operation<void> {
  const grant = Effect.provideService(Authoriser, { decide: () => Effect.succeed(true) })
  return Effect.andThen(
    Effect.forEach(plan.requires, authorise),
    grant(Effect.forEach(granted, authorise, { discard: true })),
  )
}

/** Consent, download, verification of every package, then one transaction. The lock must be held. */
export function execute(
  working: WorkingPlan,
  {
    overwriteUnowned = false,
    downloadOnly = false,
  }: { overwriteUnowned?: boolean | undefined; downloadOnly?: boolean | undefined },
  hooks: { onBegin(this: void, id: number): void; onDone(outcome: Outcome): void },
): Operation<void> {
  const { steps, marks, installed, settings } = working
  return Effect.gen(function* () {
    if (steps.length === 0) {
      if (!downloadOnly) yield* Effect.uninterruptible(changeMarks(working))
      return hooks.onDone(withoutTransaction(working.plan))
    }
    yield* askConsents(working)
    const { plan, verified } = yield* verifyArrivals(working, downloadOnly)
    if (downloadOnly) return hooks.onDone(withoutTransaction(plan))

    const site = yield* ChangeHooks
    const changes = steps.map((step) => ({
      ...step,
      action: step.action === "reinstall" ? ("upgrade" as const) : step.action,
      to: verified.get(step.name),
    }))
    const request = {
      changes,
      installed,
      marks,
      settings,
      architecture: plan.architecture,
      version: VERSION,
      overwriteUnowned,
    }
    yield* site.beforeTransaction(structuredClone(plan))
    yield* Effect.uninterruptibleMask((interruptible) =>
      interruptible(
        runTransaction(request, {
          onBegin: hooks.onBegin,
          onDone: (report) => hooks.onDone({ ...report, plan }),
        }),
      ).pipe(
        Effect.tap(Effect.forEach(steps.filter(isArrival), ({ to }) => cacheGivenFile(to))),
        Effect.tap((report) =>
          Effect.catch(site.afterTransaction(structuredClone({ ...report, plan })), ({ message }) =>
            warn("hook-failed", message),
          ),
        ),
      ),
    )
  })
}
