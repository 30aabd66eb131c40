import { type ElevatedAct, warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { compareVersions, labelOf } from "@peipkg/format"
import {
  type Catalogue,
  loadRepositories,
  Offline,
  openCatalogue,
  RepositoryError,
} from "@peipkg/index"
import { type Installed, type Request, type Resolution, resolve } from "@peipkg/resolve"
import type { InstalledPackage, Marks } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { findInstalled } from "./state.ts"
import { Finder, ringOfFiles } from "./sources.ts"
import { auditedOf, type Step } from "./step.ts"
import { isFile, parseWish, type StoredRequest } from "./request.ts"
import { LOCAL_PRIORITY, type Source } from "./source.ts"
import type { Situation } from "./situation.ts"

export interface Resolved {
  readonly steps: Step[]
  readonly marks: Map<string, Marks>
  readonly requires: ElevatedAct[]
  readonly suggestions: Resolution["suggestions"]
}

const NO_CATALOGUE: Catalogue = { listings: [], requires: [] }

/** The installed packages as the resolver sees them. Those in `essential` are never unneeded. */
function withOrigins(
  installed: readonly InstalledPackage[],
  { listings }: Catalogue,
  essential: readonly string[],
): Operation<Installed[]> {
  // Removing a package must work even when a repository's file is broken.
  return Effect.map(
    Effect.orElseSucceed(loadRepositories, () => []),
    (repositories) =>
      installed.map((each) => {
        const origin = repositories.find(({ name }) => name === each.repo)
        return {
          ...each,
          priority: origin?.file.priority ?? LOCAL_PRIORITY,
          official: origin?.official ?? false,
          unheard: origin && !listings.some(({ repository }) => repository.name === origin.name),
          explicit: each.explicit || essential.includes(each.name),
        }
      }),
  )
}

function downgradeTarget(
  finder: Finder,
  { name, version }: { name: string; version: string },
  { installed, architecture }: Situation,
): Operation<Source> {
  return Effect.gen(function* () {
    const from = yield* attempt(() => findInstalled(installed, name))
    if (compareVersions(version, from.version) <= 0)
      return yield* finder.version({ name, version, repo: from.repo, hash: null }, architecture)
    const hint = `Use \`peipkg install ${name}=${version}\`.`
    return yield* Effect.fail(
      new SdkError("version-not-found", `${version} is newer than the installed ${labelOf(from)}`, {
        hint,
      }),
    )
  })
}

/** A file at the installed version changes nothing, which must not pass for success if it differs. */
function refuseOtherBuilds(files: readonly Source[], { installed }: Situation): void {
  for (const file of files) {
    const old = installed.find(({ name }) => name === file.name)
    if (!old?.hash || old.hash === file.hash || compareVersions(old.version, file.version) !== 0)
      continue
    throw new SdkError(
      "build-differs",
      `${labelOf(old)} is installed, but from another file than ${file.file?.path}`,
    )
  }
}

/** Solves from the active indexes, and again with the archives if they may hold something better. */
function solveLazily(
  solve: (withArchives: boolean) => Operation<Resolution<Source>>,
): Operation<Resolution<Source>> {
  return Effect.flatMap(Offline, (offline) =>
    Effect.matchEffect(solve(false), {
      onSuccess(first) {
        if (first.archives === "needless") return Effect.succeed(first)
        // Blocking a repository's archive must not promote a less trusted one.
        if (first.archives === "needed" && offline === undefined) return solve(true)
        return Effect.catch(solve(true), ({ message }) =>
          Effect.as(warn("archive-unusable", message), first),
        )
      },
      onFailure(error) {
        if (error.details.needs_archive === true) return solve(true)
        // A medium may hold a package only at an older version.
        return offline ? Effect.mapError(solve(true), () => error) : Effect.fail(error)
      },
    }),
  )
}

/** What was asked for becomes explicit, and a package that replaces an explicit one inherits that. */
function marksAfter(
  resolution: Resolution<Source>,
  files: readonly Source[],
  { installed, reversal }: Situation,
): Map<string, Marks> {
  const now = new Map(installed.map((each) => [each.name, each]))
  const heirs = resolution.operations.filter(({ replaces }) =>
    replaces?.some((name) => now.get(name)?.explicit),
  )
  const wanted = [
    ...Object.values(resolution.satisfiedBy),
    ...[...files, ...heirs].map(({ name }) => name),
  ]
  const marks = new Map(
    wanted.map((name): [string, Marks] => [
      name,
      { explicit: true, held: now.get(name)?.held ?? false },
    ]),
  )
  for (const [name, each] of reversal?.marks ?? []) marks.set(name, each)
  for (const { action, name } of resolution.operations) if (action === "remove") marks.delete(name)
  return marks
}

/** Turns a request into steps, consulting the archive indexes only when older versions could help. */
export function resolveRequest(request: StoredRequest, situation: Situation): Operation<Resolved> {
  return Effect.gen(function* () {
    const {
      install = [],
      upgrade,
      downgrade,
      uninstall = [],
      cascade,
      autoremove,
      keys = [],
    } = request
    const { installed, settings, architecture, reversal } = situation
    const wishes = yield* attempt(() => install.filter((item) => !isFile(item)).map(parseWish))
    const adding =
      install.length > 0 ||
      upgrade !== undefined ||
      downgrade !== undefined ||
      (reversal?.restore.length ?? 0) > 0
    const catalogue = adding ? yield* openCatalogue : NO_CATALOGUE
    const absent = wishes.find(({ name }) => !installed.some((each) => each.name === name))
    const needy = upgrade !== undefined || (absent !== undefined && !install.some(isFile))
    if (catalogue.listings.length === 0 && needy) {
      const disabled = (yield* loadRepositories).some(({ settings }) => !settings.enabled)
      const cause = `no repository is ${disabled ? "enabled in settings.toml" : "configured"}`
      if (absent === undefined)
        yield* warn("no-repositories", `${cause}; add one with \`peipkg repo add\``)
      else
        return yield* Effect.fail(
          new RepositoryError("no-repositories", `${cause}, so ${absent.name} cannot be found`),
        )
    }

    const finder = new Finder(catalogue.listings, settings)
    const given = yield* ringOfFiles(keys)
    const files = yield* Effect.forEach(install.filter(isFile), (path) => finder.file(path, given))
    yield* attempt(() => refuseOtherBuilds(files, situation))
    const exact = [
      ...files,
      ...(downgrade ? [yield* downgradeTarget(finder, downgrade, situation)] : []),
      ...(yield* Effect.forEach(reversal?.restore ?? [], (build) =>
        finder.build(build, architecture),
      )),
    ]
    const wanted: Request<Source> = {
      install: wishes,
      exact,
      upgrade,
      remove: [...uninstall, ...(reversal?.remove ?? [])],
      cascade,
      autoremove,
    }
    const essential = request.allow_critical ? [] : settings.critical_packages
    const present = yield* withOrigins(installed, catalogue, essential)
    const input = { architecture, installed: present, request: wanted }
    const solve = (withArchives: boolean): Operation<Resolution<Source>> =>
      Effect.flatMap(finder.available(withArchives), (available) =>
        attempt(() => resolve({ ...input, available })),
      )
    const resolution = yield* adding ? solveLazily(solve) : solve(false)
    for (const { code, message } of resolution.warnings) yield* warn(code, message)

    const now = new Map(installed.map((each) => [each.name, each]))
    const steps = resolution.operations.map(({ action, name, to, why, replaces }): Step => {
      return {
        action,
        name,
        replaces,
        from: now.get(name),
        to,
        why: reversal && why === "requested" ? `undoing ${reversal.id}` : why,
      } as Step
    })
    const confirmations = resolution.confirmations.map(({ kind, detail, packages }) => {
      return {
        kind,
        detail,
        packages: steps.filter(({ name }) => packages.includes(name)).map(auditedOf),
      }
    })
    const requires = [
      ...catalogue.requires,
      ...steps.flatMap(({ to }) => finder.unindexed.get(to?.hash ?? "") ?? []),
      ...confirmations,
    ]
    return {
      steps,
      marks: marksAfter(resolution, files, situation),
      requires,
      suggestions: resolution.suggestions,
    }
  })
}
