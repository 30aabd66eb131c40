import { seeded } from "@peipkg/test/fuzz"
import { expect, test } from "vitest"
import { resolve, ResolveError } from "./mod.ts"
import { input } from "./testing/notation.ts"
import { breach, isReady, systems } from "./testing/oracle.ts"

const RUNS = Number(process.env.PEIPKG_FUZZ_RUNS ?? 2000)
const REAL = ["aa", "bb", "cc", "dd", "ee"]
const NAMES = [...REAL, "vv", "ww"]

function randomInput(next) {
  const pick = (items) => items[next(items.length)]
  const maybe = (odds, text) => (next(odds) === 0 ? text : "")
  const bound = () => maybe(3, `${pick([">=", ">=", "<", "="])}${1 + next(3)}`)
  const clause = (field, names, odds, suffix) => {
    const items = names.filter(() => next(odds) === 0).map((name) => name + suffix())
    return items.length > 0 ? `; ${field} ${items.join(" ")}` : ""
  }
  const line = (name, version, words) =>
    `${name} ${version}${words}` +
    clause("needs", NAMES, 6, bound) +
    clause("conflicts", NAMES, 22, bound) +
    clause("provides", ["aa", "vv", "ww"], 4, () => maybe(2, `=${1 + next(3)}`)) +
    clause("replaces", REAL, 18, bound)
  const present = REAL.filter(() => next(2) === 0)
  const wanted = [pick(NAMES) + bound(), pick(REAL)].slice(next(2))
  const removed = present.length > 0 ? [pick(present)] : []
  const request = pick([
    { install: wanted },
    { install: wanted },
    { upgrade: "all" },
    { remove: removed },
    { remove: removed, install: wanted.filter((text) => !text.startsWith(removed[0])) },
  ])
  if (request.install?.length === 0) delete request.install
  return input({
    installed: present.map((name) =>
      line(name, 1 + next(2), maybe(4, " extra") + maybe(12, " held")),
    ),
    available: REAL.flatMap((name) =>
      ["1", "2", "2 extra", "3", "3 other"]
        .filter(() => next(5) < 2)
        .map((v) => line(name, v, maybe(6, " archived") + maybe(6, pick([" noarch", " aarch64"])))),
    ),
    request: { ...request, cascade: next(4) === 0 },
  })
}

function shuffled(items, next) {
  return items
    ?.map((item) => [next(1e9), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item)
}

function attempt(problem) {
  try {
    return resolve(problem)
  } catch (error) {
    if (error instanceof ResolveError) return error.toJSON()
    throw error
  }
}

function checkPlan(problem, { operations }, context) {
  const touched = operations.map(({ name }) => name)
  const added = operations.flatMap(({ to }) => to ?? [])
  const after = [...problem.installed.filter(({ name }) => !touched.includes(name)), ...added]
  expect(new Set(touched).size, context).toBe(touched.length)
  expect(breach(problem, after), context).toBeUndefined()
  const ordered = added.every((pkg, i) => isReady(problem, after, added.slice(0, i), pkg))
  expect(ordered, context).toBe(true)
  const downgraded = operations.filter(({ action }) => action === "downgrade").map((op) => op.name)
  if (problem.request.install === undefined) expect(downgraded, context).toEqual([])
}

test("on random universes it agrees with brute force, in whatever order they come", () => {
  const next = seeded(Number(process.env.PEIPKG_FUZZ_SEED ?? 42))
  const verdicts = new Set()
  for (let run = 0; run < RUNS; run++) {
    const problem = randomInput(next)
    const result = attempt(problem)
    const context = `run ${run}: ${result.message ?? "planned"}`
    verdicts.add(result.code ?? "planned")
    if (result.code === undefined) checkPlan(problem, result, context)
    else expect(systems(problem).next().value, context).toBeUndefined()

    const reordered = {
      ...problem,
      installed: shuffled(problem.installed, next),
      available: shuffled(problem.available, next),
      request: { ...problem.request, install: shuffled(problem.request.install, next) },
    }
    expect(JSON.stringify(attempt(reordered)), context).toBe(JSON.stringify(result))
  }
  expect([...verdicts]).toEqual(
    expect.arrayContaining([
      "planned",
      "dependency-cycle",
      "package-conflict",
      "dependants-broken",
    ]),
  )
})
