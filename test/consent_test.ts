import { expect, test } from "vitest"
import { admit } from "../packages/plan/admission/mod.ts"
import { resolve, ResolveError } from "../packages/resolve/mod.ts"
import { randomInput } from "../packages/resolve/testing/random_input.ts"
import { seeded } from "./support/fuzz.ts"

const repositories = Object.entries({ main: 10, extra: 50, other: 50 }).map(([name, priority]) => ({
  name,
  official: name === "main",
  file: { priority, trust_anchors: [name] },
  settings: { enabled: true },
}))

/** What a request does, and each consent that it needs, as `kind package`. */
function judged(problem, request) {
  let resolution
  try {
    resolution = resolve({ ...problem, request: { ...request, cascade: true } })
  } catch (error) {
    if (error instanceof ResolveError) return undefined
    throw error
  }
  const steps = resolution.operations.map(({ to, ...step }) => ({
    ...step,
    to: to && {
      ...to,
      listed: { listing: { authentic: true, requires: [] } },
      authority: { repository: repositories.find(({ name }) => name === to.repo) },
    },
  }))
  const acts = admit({ ...resolution, steps }, { repositories, critical: [] })
  return {
    steps: steps.map(({ action, name, to }) => `${action} ${name} ${to?.version} ${to?.repo}`),
    providers: steps.filter(
      ({ to }) => to && [to, ...to.provides].some(({ name }) => name === "aa"),
    ).length,
    consents: acts.flatMap(({ kind, packages }) => packages.map(({ name }) => `${kind} ${name}`)),
  }
}

test("whatever needs a consent alone needs it in any batch that does the same", () => {
  const next = seeded(Number(process.env.PEIPKG_FUZZ_SEED ?? 12))
  const kinds = new Set()
  for (let run = 0; run < Number(process.env.PEIPKG_FUZZ_RUNS ?? 2500); run++) {
    const problem = randomInput(next)
    const { install } = problem.request
    const alone = install && judged(problem, { install })
    if (!alone || alone.consents.length === 0) continue
    for (const more of [
      ...["aa", "bb", "cc", "dd", "ee"].map((name) => ({ install: [...install, { name }] })),
      { install, upgrade: "all" },
    ]) {
      const batch = judged(problem, more)
      if (!batch || !alone.steps.every((step) => batch.steps.includes(step))) continue
      // Only `aa` is both real and provided. If more comes that answers to it, nothing need stand in.
      if (batch.providers > alone.providers) continue
      expect(
        batch.consents,
        `run ${run}: ${JSON.stringify([more, alone.steps, batch.steps])}`,
      ).toEqual(expect.arrayContaining(alone.consents))
      for (const consent of alone.consents) kinds.add(consent.split(" ")[0])
    }
  }
  expect([...kinds].sort()).toEqual([
    "downgrade",
    "foreign-conflicts",
    "foreign-replaces",
    "low-trust-provides",
  ])
})
