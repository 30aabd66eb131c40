import { attempt } from "@peipkg/errors/effect"
import { compareVersions, labelOf } from "@peipkg/format"
import type { InstalledPackage } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Operation } from "../call.ts"
import { SdkError } from "../errors.ts"
import { isFile, type StoredRequest } from "../request.ts"
import { ringOfFiles } from "../rings.ts"
import type { Situation } from "../situation.ts"
import type { Source } from "../source.ts"
import type { Sources } from "../sources.ts"
import { findInstalled } from "../state.ts"

function downgradeTarget(
  sources: Sources,
  { name, version }: { name: string; version: string },
  { installed, architecture }: Situation,
): Operation<Source> {
  return Effect.gen(function* () {
    const from = yield* attempt(() => findInstalled(installed, name))
    if (compareVersions(version, from.version) <= 0)
      return yield* sources.version(from, version, architecture)
    const hint = `Use \`peipkg install ${name}=${version}\`.`
    const message = `${version} is newer than the installed ${labelOf(from)}`
    return yield* Effect.fail(new SdkError("version-not-found", message, { hint }))
  })
}

function checkSameVersion(file: Source, { installed }: Situation): void {
  const old = findInstalled(installed, file.name)
  if (compareVersions(old.version, file.version) === 0) return
  const message = `${file.file?.path} is ${labelOf(file)}, not the installed ${old.version}`
  throw new SdkError("version-not-found", message, {
    hint: "`peipkg install FILE` changes the version.",
  })
}

function isOtherBuild({ version, hash }: Source, old: InstalledPackage | undefined): boolean {
  return !!old?.hash && old.hash !== hash && compareVersions(old.version, version) === 0
}

/** The very builds that a request names. `files`, those of `install` or `exactly`, are among the rest too. */
export const findPinned = Effect.fn("findPinned")(function* (
  sources: Sources,
  { install = [], exactly = [], reinstall = [], downgrade, keys = [] }: StoredRequest,
  situation: Situation,
) {
  const { installed, architecture, reversal } = situation
  const now = new Map(installed.map((each) => [each.name, each]))
  const given = yield* ringOfFiles(keys)
  const read = (items: readonly string[]): Operation<Source[]> =>
    Effect.forEach(new Set(items.filter(isFile)), (path) => sources.file(path, given))

  const files = yield* read([...install, ...exactly])
  // Installing a file at the installed version changes nothing, which must not pass for success.
  const other =
    install.length > 0 ? files.find((file) => isOtherBuild(file, now.get(file.name))) : undefined
  if (other !== undefined) {
    const message = `${labelOf(other)} is installed, but from another file than ${other.file?.path}`
    return yield* Effect.fail(new SdkError("build-differs", message))
  }

  const again = yield* read(reinstall)
  yield* attempt(() => again.forEach((file) => checkSameVersion(file, situation)))
  for (const name of new Set(reinstall.filter((item) => !isFile(item)))) {
    const old = yield* attempt(() => findInstalled(installed, name))
    again.push(yield* sources.version(old, old.version, architecture))
  }

  const restored = yield* Effect.forEach(reversal?.restore ?? [], (build) =>
    sources.earlierBuild(build, architecture),
  )
  const older = downgrade ? [yield* downgradeTarget(sources, downgrade, situation)] : []
  const rebuilt = new Set(
    [...files, ...restored].filter((each) => isOtherBuild(each, now.get(each.name))),
  )
  return {
    files,
    exact: [...files, ...restored, ...older].filter((each) => !rebuilt.has(each)),
    reinstall: [...again, ...rebuilt],
  }
})
