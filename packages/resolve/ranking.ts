import { compareVersions, sortByVersion } from "@peipkg/format"
import { compareText } from "./collections.ts"
import type { Choice } from "./goal.ts"

const first = (a: boolean | undefined, b: boolean | undefined): number => Number(!a) - Number(!b)
const isNative = ({ pkg }: Choice): boolean => pkg.architecture !== "noarch"

/** An order that depends on nothing but the packages. */
export function compareChoices({ pkg: a }: Choice, { pkg: b }: Choice): number {
  return (
    compareText(a.name, b.name) ||
    compareText(a.version, b.version) ||
    compareText(a.repo ?? "", b.repo ?? "") ||
    compareText(a.architecture, b.architecture) ||
    first(!a.archived, !b.archived)
  )
}

function newestFirst(choices: Choice[]): Choice[] {
  const versions = choices.map((choice) => ({ choice, version: choice.pkg.version }))
  return sortByVersion(versions).map(({ choice }) => choice)
}

/**
 * Orders packages of several names by the upstream version that each offers under `name`. At the
 * same version the real package leads. A provider's own version ranks it only among its own builds.
 */
function byOfferedVersion(choices: Choice[], name: string): Choice[] {
  const offers = choices.map((choice) => {
    const { pkg } = choice
    const offered = pkg.name === name ? pkg : pkg.provides.find((each) => each.name === name)
    return { choice, upstream: offered?.version?.replace(/-\d+$/, "") }
  })
  offers.sort(
    ({ choice: a }, { choice: b }) =>
      first(a.name === name, b.name === name) || compareText(a.name, b.name),
  )
  offers.sort(({ upstream: a }, { upstream: b }) =>
    a && b ? compareVersions(b, a) : first(a !== undefined, b !== undefined),
  )
  return offers.map(({ choice }) => choice)
}

/** Architecture ranks only builds of one name, so they trade places and the rest stay put. */
function nativeFirst(choices: Choice[]): Choice[] {
  const leads = (choice: Choice): boolean => isNative(choice) && !choice.pkg.archived
  const builds = Map.groupBy(choices, ({ name }) => name)
  for (const list of builds.values()) list.sort((a, b) => first(leads(a), leads(b))).reverse()
  return choices.map(({ name }) => builds.get(name)!.pop()!)
}

/**
 * Orders the choices that answer to `name`, best first: what is installed, then the rules of
 * PSD-009 §4.2.4, with drastic choices last.
 *
 * @param repo The depending package's repository. It may never outweigh a higher priority, so it
 * only breaks ties.
 */
export function rank(choices: readonly Choice[], name: string, repo?: string | null): Choice[] {
  if (choices.length < 2) return [...choices]
  let ranked = newestFirst(choices.toSorted(compareChoices))
  if (ranked.some((choice) => choice.name !== name)) ranked = byOfferedVersion(ranked, name)
  ranked.sort(
    (a, b) =>
      a.pkg.priority - b.pkg.priority ||
      first(a.pkg.repo === repo, b.pkg.repo === repo) ||
      first(!a.pkg.archived, !b.pkg.archived) ||
      first(a.pkg.archived && isNative(a), b.pkg.archived && isNative(b)),
  )
  const changes = ranked.filter(({ action }) => action !== "keep")
  return [
    ...ranked.filter(({ action }) => action === "keep"),
    ...nativeFirst(changes.filter(({ drastic }) => drastic === undefined)),
    ...nativeFirst(changes.filter(({ drastic }) => drastic === "less-trusted")),
    ...nativeFirst(changes.filter(({ drastic }) => drastic === "older")),
  ]
}
