import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { packageUrl } from "@peipkg/index"
import { draftPlan, type Source } from "@peipkg/plan"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options } from "@peipkg/plan/operation"
import { Root } from "@peipkg/store/service"
import { mistake } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { type Lock, type LockedPackage, lockOf, lockPathOf, writeLock } from "./lock_file.ts"
import { withoutCredentials } from "./repositories.ts"
import { onNewSystem, scratchRoot } from "./scratch.ts"
import { requestOf, selectionOf } from "./selection.ts"
import { type DeclaredSystem, LOCAL, readSystemFile } from "./system_file.ts"

const LockOptions = options({
  /** Where to write the lock, in place of beside the file. */
  output: Schema.optional(Schema.NonEmptyString),
  /** Resolves, and writes nothing. */
  dryRun: Schema.optional(Schema.Boolean),
})
export type LockOptions = typeof LockOptions.Type

export interface Locked {
  /** The lock's path. */
  readonly lock: string
  readonly architecture: string
  /** By name. */
  readonly packages: readonly LockedPackage[]
}

function lockedPackageOf(source: Source): LockedPackage {
  const { name, version, architecture, repo, listed, file, hash } = source
  const url = listed
    ? withoutCredentials(packageUrl(listed, listed.listing.repository.file.base_url))
    : (file?.path ?? "")
  return { name, version, architecture, source: repo ?? LOCAL, url, hash }
}

/** Resolves a system afresh, on a root that is empty but for its repositories. */
export function resolveLock(system: DeclaredSystem): Operation<Lock> {
  return Effect.gen(function* () {
    const { steps } = yield* draftPlan(requestOf(system), yield* selectionOf(system))
    return lockOf(
      system,
      steps.flatMap(({ to }) => (to ? lockedPackageOf(to) : [])),
    )
  })
}

const lockSystem = Effect.fn("lock")(function* (file: string, { output, dryRun }: LockOptions) {
  const path = output ?? lockPathOf(file)
  if (resolve(path) === resolve(file))
    return yield* Effect.fail(mistake(file, { path: [], cause: "would be replaced by its lock" }))
  const system = yield* readSystemFile(file)
  const scratch = yield* scratchRoot(join(tmpdir(), "peipkg-lock-"), (yield* Root).sys)
  const resolved = yield* onNewSystem(scratch, system, resolveLock(system))
  if (!dryRun) yield* writeLock(path, resolved)
  return { lock: resolve(path), architecture: system.arch, packages: resolved.package }
}, Effect.scoped)

export const lock = operation(
  { file: Schema.NonEmptyString, options: LockOptions },
  (file: string, given: LockOptions = {}): Operation<Locked> =>
    call(given, lockSystem(file, given)),
)
