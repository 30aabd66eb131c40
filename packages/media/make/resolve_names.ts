import { authorise, warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { resolveRequest, situationOf } from "@peipkg/plan"
import { isFile, parseWish } from "@peipkg/plan/request"
import * as Effect from "effect/Effect"
import type { Contents } from "../contents.ts"
import { MediumError } from "../errors.ts"

export type Wishes = Pick<Contents, "requested" | "versions">

const nameOf = (wish: string): string => parseWish(wish).name

/** A package that is named more than once is carried at each version, and installed at the newest. */
export function sortWishes(given: readonly string[]): Wishes {
  const file = given.find(isFile)
  if (file !== undefined)
    throw new MediumError("medium-unsigned", `${file} is a file, and a medium is made from names`)
  const groups = [...Map.groupBy(new Set(given), nameOf)]
  return {
    requested: groups.flatMap(([name, wishes]) => (wishes.length > 1 ? name : wishes)),
    versions: groups.flatMap(([, wishes]) => (wishes.length > 1 ? wishes : [])),
  }
}

/** These concern the indexes that go on the medium. The rest is asked of whoever installs. */
const MAKERS_CONSENTS = ["stale", "clock", "anchor-conflict"]

/** The index entries that an empty system needs for the wishes. */
export const resolveNames = Effect.fn("resolveNames")(function* (
  { requested, versions }: Wishes,
  architecture: string,
) {
  const situation = { ...(yield* situationOf()), architecture, installed: [] }
  const several = yield* attempt(() => versions.map(nameOf))
  const together = requested.filter((wish) => !several.includes(wish))
  const resolved = yield* Effect.forEach([together, ...versions.map((wish) => [wish])], (install) =>
    resolveRequest({ install }, situation),
  )
  const acts = new Map(resolved.flatMap(({ requires }) => requires).map((act) => [act.detail, act]))
  for (const act of acts.values()) {
    yield* MAKERS_CONSENTS.includes(act.kind)
      ? authorise(act)
      : warn(act.kind, `installing from the medium will need --authorise ${act.kind}`)
  }
  return resolved.flatMap(({ steps }) => steps.flatMap(({ to }) => to?.listed ?? []))
})
