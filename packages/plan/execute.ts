import { authorise, warn } from "@peipkg/audit"
import { labelOf } from "@peipkg/format"
import { obtainPackages } from "@peipkg/index"
import {
  type ExpectedPackage,
  type PackageFile,
  runTransaction,
  verifyPackages,
} from "@peipkg/install"
import { hostPieces } from "@peipkg/linux"
import { cachedPackageName, filesOf, hasCachedPackage, setMarks, type Store } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { VERSION } from "@peipkg/store/version"
import { type Draft, hasUnsignedIndex, unsignedAct } from "./draft_plan.ts"
import { ChangeHooks } from "./hooks.ts"
import { type Outcome, withoutTransaction } from "./outcome.ts"
import type { Step } from "./step.ts"
import { checkSameContent } from "./repair.ts"
import { checkProvenance, type Source } from "./source.ts"

function expectationOf(
  store: Store,
  { action, name, from }: Step,
  source: Source,
  file: PackageFile,
): ExpectedPackage {
  const { hash, size_compressed, size_installed } = source
  return {
    label: labelOf(source),
    file,
    hash,
    size_compressed,
    size_installed,
    mostlyInstalled: from !== undefined,
    checkProvenance(contents) {
      const provenance = checkProvenance(source, contents)
      if (action !== "repair") return provenance
      checkSameContent(
        store.read((db) => filesOf(db, name)),
        contents,
      )
      return provenance
    },
  }
}

/** No repository can serve such a file again, so undo and repair will need this copy. */
function cacheUnlisted({ hash, file, listed }: Source): Operation<void> {
  return withStore((store) => {
    if (listed !== undefined || file === undefined || hasCachedPackage(store, hash)) return
    using packages = store.make("packages")
    packages.writeFile(cachedPackageName(hash), hostPieces(file.path, new Uint8Array(256 * 1024)))
  }).pipe(
    Effect.catch(({ message }) =>
      warn("not-cached", `undo and repair will not find ${file?.path} in the cache: ${message}`),
    ),
  )
}

/** Consent, download, verification of every package, then one transaction. The lock must be held. */
export function execute(
  { plan, steps, marks, installed, settings }: Draft,
  { overwriteUnowned = false }: { overwriteUnowned?: boolean | undefined },
  hooks: { onBegin(id: number): void; onDone(outcome: Outcome): void },
): Operation<void> {
  return Effect.gen(function* () {
    const store = yield* Root
    if (steps.length === 0) {
      if (plan.marks.length > 0)
        yield* withStore((store) =>
          store.write((db) => plan.marks.forEach((each) => setMarks(db, each.name, each))),
        )
      return hooks.onDone(withoutTransaction(plan))
    }
    const site = yield* ChangeHooks
    for (const act of plan.requires) yield* authorise(act)

    const arriving = steps.filter(({ to }) => to !== undefined)
    const remote = arriving.map(({ to }) => to!).filter(({ file }) => file === undefined)
    const obtained = yield* obtainPackages(
      remote.map(({ listed }) => listed!),
      settings.parallel_downloads,
    )
    const files = new Map(remote.map((source, index) => [source, obtained[index]!]))
    const claims = arriving.map((step) =>
      expectationOf(store, step, step.to!, step.to!.file ?? files.get(step.to!)!),
    )
    const verified = new Map(
      (yield* verifyPackages(store.sys, claims, settings)).map((each, index) => [
        arriving[index]!,
        each,
      ]),
    )

    const unsigned = arriving.filter((step) => verified.get(step)!.contents.envelope === undefined)
    // An unlisted file's consent has said so already, as has that of a package from an unsigned index.
    const unasked = unsigned.filter(
      (step) => step.to!.repo !== null && step.action !== "repair" && !hasUnsignedIndex(step),
    )
    for (const act of unsignedAct(unasked)) yield* authorise(act)
    for (const { to } of unsigned) yield* warn("unsigned", `${labelOf(to!)} is unsigned`)

    const changes = steps.map((step) => ({
      ...step,
      action: step.action === "reinstall" ? ("upgrade" as const) : step.action,
      to: verified.get(step),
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
        Effect.tap(Effect.forEach(arriving, ({ to }) => cacheUnlisted(to!))),
        Effect.tap((report) =>
          Effect.catch(site.afterTransaction(structuredClone({ ...report, plan })), ({ message }) =>
            warn("hook-failed", message),
          ),
        ),
      ),
    )
  })
}
