import { seeded } from "@peipkg/test/fuzz"
import { expect, test } from "vitest"
import { resolve, ResolveError } from "./mod.ts"
import { breach, isReady, systems } from "./testing/oracle.ts"
import { randomInput } from "./testing/random_input.ts"

const RUNS = Number(process.env.PEIPKG_FUZZ_RUNS ?? 1200)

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

test("exactly leaves a sound system, to which a second time does nothing", () => {
  const next = seeded(7)
  let planned = 0
  for (let run = 0; run < RUNS / 2; run++) {
    const { request, ...rest } = randomInput(next)
    const problem = { ...rest, request: { install: request.install ?? [], exactly: true } }
    const { operations } = attempt(problem)
    if (operations === undefined) continue
    planned++
    const installed = [
      ...problem.installed.filter((pkg) => !operations.some(({ name }) => name === pkg.name)),
      ...operations.flatMap(({ to }) => to ?? []),
    ]
    const loose = { ...problem, request: { ...problem.request, cascade: true } }
    // A provider that only served to order a cycle is not needed afterwards.
    expect([undefined, "cycle"], `run ${run}`).toContain(breach(loose, installed))
    expect(resolve({ ...problem, installed }).operations, `run ${run}`).toEqual([])
  }
  expect(planned).toBeGreaterThan(RUNS / 10)
})
