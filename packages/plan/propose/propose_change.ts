import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { type Listing, openCatalogue, type Repository, RepositoryError } from "@peipkg/index"
import type { Installed, Request, Resolution } from "@peipkg/resolve"
import type { Marks } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Proposal } from "../admission/mod.ts"
import type { Operation } from "../call.ts"
import { askedMarks, marksAfter } from "../marks.ts"
import type { Plan } from "../plan.ts"
import { findPinned } from "./pinned.ts"
import { isFile, parseWish, type Selection, type StoredRequest } from "../request.ts"
import { applySelection } from "./selection.ts"
import type { Situation } from "../situation.ts"
import { solve } from "./solve.ts"
import { FILE_PRIORITY, type Source } from "../source.ts"
import { Sources } from "../sources.ts"
import type { Step } from "../step.ts"

export interface ProposedChange extends Proposal, Pick<Plan, "suggestions" | "kept_back"> {
  readonly marks: ReadonlyMap<string, Marks>
}

/** Removing and marking work with no index, and whatever state the repositories are in. */
function needsIndexes(request: StoredRequest, { reversal }: Situation): boolean {
  const { install = [], exactly = [], reinstall = [], upgrade, downgrade } = request
  const lists = [install, exactly, reinstall, reversal?.restore ?? []]
  return upgrade !== undefined || downgrade !== undefined || lists.some(({ length }) => length > 0)
}

/** The installed packages as the resolver sees them. A critical one is never unneeded. */
function withOrigins(
  request: StoredRequest,
  { installed, settings }: Situation,
  repositories: readonly Repository[],
  listings: readonly Listing[],
): Installed[] {
  const marks = askedMarks(request.mark, installed)
  const critical = request.allow_critical ? [] : settings.critical_packages
  return installed.map((each) => {
    const origin = repositories.find(({ name }) => name === each.repo)
    const heard = listings.some(({ repository }) => repository.name === each.repo)
    const silence = origin?.settings.enabled ? "is not on the medium" : "is disabled"
    return {
      ...each,
      priority: origin?.file.priority ?? FILE_PRIORITY,
      official: origin?.official ?? false,
      unheard: origin && !heard ? silence : undefined,
      explicit: (marks.get(each.name) ?? each.explicit) || critical.includes(each.name),
    }
  })
}

/** With no repository to ask, a name that is not installed fails, and an upgrade says why it is idle. */
function explainNoRepositories(
  { install = [], exactly = [], upgrade }: StoredRequest,
  { installed }: Situation,
  repositories: readonly Repository[],
): Effect.Effect<void, RepositoryError> {
  const items = [...install, ...exactly]
  const names = items.filter((item) => !isFile(item)).map((item) => parseWish(item).name)
  const absent = names.find((name) => !installed.some((each) => each.name === name))
  const disabled = repositories.some(({ settings }) => !settings.enabled)
  const cause = `no repository is ${disabled ? "enabled in settings.toml" : "configured"}`
  if (absent !== undefined && !items.some(isFile))
    return Effect.fail(
      new RepositoryError("no-repositories", `${cause}, so ${absent} cannot be found`),
    )
  return upgrade
    ? warn("no-repositories", `${cause}; add one with \`peipkg repo add\``)
    : Effect.void
}

/** A medium's list of repositories is unsigned, so it must not silently leave out a more trusted one. */
function warnOfUnheard(
  { operations }: Resolution<Source>,
  repositories: readonly Repository[],
  listings: readonly Listing[],
): Effect.Effect<void> {
  const heard = new Set(listings.map(({ repository }) => repository.name))
  const absent = repositories.filter(({ name, settings }) => settings.enabled && !heard.has(name))
  return Effect.forEach(
    absent,
    ({ name, file }) => {
      const lesser = operations.find(({ to }) => to?.listed && to.priority > file.priority)?.to
      if (lesser === undefined) return Effect.void
      const message = `${name} is not on the medium, so the less trusted ${lesser.repo} is used without it`
      return warn("passed-over", message)
    },
    { discard: true },
  )
}

function stepsOf(
  { operations }: Resolution<Source>,
  { installed, reversal }: Situation,
  reword: (operation: Resolution<Source>["operations"][number]) => string | undefined,
): Step[] {
  const now = new Map(installed.map((each) => [each.name, each]))
  return operations.flatMap((operation): Step[] => {
    const { action, name, to, replaces } = operation
    const from = now.get(name)
    const undoing = reversal && operation.why === "requested" ? `undoing ${reversal.id}` : undefined
    const why = undoing ?? reword(operation) ?? operation.why
    if (action === "remove") return from ? [{ action, name, from, to: undefined, why }] : []
    return to ? [{ action, name, from, to, replaces, why }] : []
  })
}

/** Turns a request into steps. Whether they are allowed is for admission to say. */
export const proposeChange: (
  request: StoredRequest,
  situation: Situation,
  repositories: readonly Repository[],
  selection: Selection | undefined,
) => Operation<ProposedChange> = Effect.fn("proposeChange")(
  function* (request, situation, repositories, selection) {
    const { install = [], exactly, upgrade, uninstall = [], cascade, autoremove } = request
    const { settings, architecture, reversal } = situation
    const named = [...install, ...(exactly ?? [])].filter((item) => !isFile(item))
    const wishes = yield* attempt(() => named.map(parseWish))
    const { listings, requires } = needsIndexes(request, situation)
      ? yield* openCatalogue
      : { listings: [], requires: [] }
    if (listings.length === 0 && !selection?.localFiles?.length)
      yield* explainNoRepositories(request, situation, repositories)

    const sources = new Sources(listings, settings)
    const { files, exact, reinstall } = yield* findPinned(sources, request, situation)
    const asked: Request<Source> = {
      install: exactly ? [...wishes, ...files.map(({ name }) => ({ name }))] : wishes,
      exactly: exactly !== undefined,
      exact,
      reinstall,
      upgrade,
      remove: [...uninstall, ...(reversal?.remove ?? [])],
      cascade,
      autoremove,
    }
    const selected = selection && (yield* applySelection(sources, asked, selection, situation))
    const installed = yield* attempt(() => withOrigins(request, situation, repositories, listings))
    const input = { architecture, installed, request: selected?.request ?? asked }
    const resolution = yield* solve(sources, input, selected?.narrowing)
    for (const { code, message } of resolution.warnings) yield* warn(code, message)
    yield* warnOfUnheard(resolution, repositories, listings)

    const wanted = new Set(Object.values(resolution.satisfiedBy))
    return {
      steps: stepsOf(resolution, situation, ({ action, name, why }) => {
        if (selection?.locked === undefined || why !== "requested" || wanted.has(name))
          return undefined
        return action === "remove" ? "not in the lock" : "in the lock"
      }),
      displacements: resolution.displacements,
      substitutions: resolution.substitutions,
      former: reversal?.restore,
      doubts: requires,
      spoiled: (name: string) => sources.indexes.spoiled(name),
      marks: marksAfter(request, resolution, files, situation),
      suggestions: resolution.suggestions,
      kept_back: resolution.keptBack,
    }
  },
)
