import { authorise } from "@peipkg/audit"
import { about, attempt } from "@peipkg/errors/effect"
import { type Identity, labelOf, type Limits, type PackageContents } from "@peipkg/format"
import { obtainPackages } from "@peipkg/index"
import { examinePackage, type PackageFile } from "@peipkg/install"
import type { RecordedBuild, RecoveredBuild } from "@peipkg/store/rebuild"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { checkProvenance, checkSignature } from "./admission/mod.ts"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { fileAtHand } from "./package_file.ts"
import { openSources, tryEach } from "./repair_sources.ts"
import type { FileSource } from "./source.ts"
import { Sources } from "./sources.ts"
import { currentSettings } from "./state.ts"
import { audited } from "./step.ts"

const HINT =
  "Give the package files to `peipkg repair --rebuild`. If one is nowhere to be had, `--without NAME` forgets that package. The database is as it was."

interface Search {
  readonly given: readonly FileSource[]
  /** Opened at first use, since that may need the network. */
  readonly sources: Operation<Sources>
  readonly limits: Limits
}

function isBuild(build: RecordedBuild, found: Identity, hash: string): boolean {
  const { name, version, architecture } = found
  const same = name === build.name && version === build.version
  return same && architecture === build.architecture && hash === (build.hash ?? hash)
}

/** Reads a file in full, each entry's hash included. It must be `build`. */
function readBuild(
  build: RecordedBuild,
  file: PackageFile,
  limits: Limits,
): Operation<PackageContents> {
  return Effect.gen(function* () {
    const label = labelOf(build)
    const { contents, hash } = yield* examinePackage((yield* Root).sys, file, {
      limits,
      size: 0,
      label,
    })
    if (isBuild(build, contents.manifest, hash)) return contents
    const message = `${file.path} is not the ${label} that was installed`
    return yield* Effect.fail(new SdkError("repair-source-differs", message))
  })
}

/** A build that an index lists, checked as an install would check it. */
const listedBuild = Effect.fn("listedBuild")(function* (build: RecordedBuild, search: Search) {
  const source = yield* (yield* search.sources).earlierBuild(build, build.architecture)
  const given = search.given.find(({ hash }) => hash === source.hash)?.file ?? source.file
  const [file] = given ? [given] : yield* obtainPackages(source.listed ? [source.listed] : [], 1)
  if (file === undefined) return yield* Effect.die("a source has neither a file nor an entry")
  const contents = yield* readBuild({ ...build, hash: source.hash }, file, search.limits)
  if (build.hash === null)
    yield* about(labelOf(build))(attempt(() => checkProvenance(source, contents)))
  return contents
})

/** The Go tool records no hash, so only the operator can say that a file which no index lists is the one. */
const unlistedBuild = Effect.fn("unlistedBuild")(function* (
  build: RecordedBuild,
  source: FileSource,
  limits: Limits,
) {
  const contents = yield* readBuild(build, source.file, limits)
  yield* attempt(() => checkSignature(source.authority, contents))
  const detail = `take ${source.file.path} for the ${labelOf(build)} that the Go tool installed`
  yield* authorise({ kind: "unindexed", detail, packages: [audited(build)] })
  return contents
})

/**
 * The recorded hash is of bytes that were admitted when they were installed, and nothing is installed
 * now. So a file with that hash serves even if its key has since been revoked, which `verify` then says.
 */
function contentsOf(build: RecordedBuild, search: Search): Operation<PackageContents> {
  return Effect.gen(function* () {
    const given = search.given.find((source) => isBuild(build, source, source.hash))
    if (build.hash === null) {
      return yield* Effect.catch(listedBuild(build, search), (error) =>
        given ? unlistedBuild(build, given, search.limits) : Effect.fail(error),
      )
    }
    const file = given?.file ?? (yield* fileAtHand(build.hash))
    return yield* file ? readBuild(build, file, search.limits) : listedBuild(build, search)
  })
}

/** What each build holds, from `files`, the cache, a medium or its repository. It names all that cannot be had. */
export const recoverBuilds: (
  builds: readonly RecordedBuild[],
  files: readonly string[],
) => Operation<RecoveredBuild[]> = Effect.fn("recoverBuilds")(function* (builds, files) {
  const settings = yield* currentSettings
  const search = {
    given: yield* Effect.forEach(files, (path) => new Sources([], settings).unlistedFile(path)),
    sources: yield* Effect.cached(openSources(settings)),
    limits: settings.limits,
  }
  const { done, failure } = yield* tryEach(
    builds.map((from) => ({ from })),
    ({ from }) =>
      Effect.map(contentsOf(from, search), ({ manifestText, entries }) => ({
        ...from,
        manifestText,
        files: entries,
      })),
  )
  return failure === undefined ? done : yield* Effect.fail(failure.with({ hint: HINT }))
})
