import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { resolve } from "../mod.ts"
import { input, step } from "./notation.ts"

const displacement = ({ by, act, removes }) => `${by.name} ${act}: ${removes.join(" ")}`

/**
 * One test for each case. A case expects either `error` (with `says`, the lines of its message) or
 * a `plan`, whose substitutions and warnings are exactly those in `substitutes` and `warns`.
 */
export function runCases(cases) {
  test.each(Object.entries(cases))("%s", (_, example) => {
    const problem = input(example)
    if (example.error !== undefined) {
      const error = thrown(() => resolve(problem))
      expect(error.code).toBe(example.error)
      if (example.says) expect(error.message.split("\n")).toEqual(example.says)
      expect(error.details.needs_archive ?? false).toBe(example.needsArchive ?? false)
      return
    }
    const result = resolve(problem)
    expect(result.operations.map(step)).toEqual(example.plan)
    if (example.displaces) expect(result.displacements.map(displacement)).toEqual(example.displaces)
    const substitutes = result.substitutions.map(({ provider }) => provider.name)
    expect(substitutes).toEqual(example.substitutes ?? [])
    if (example.kept)
      expect(result.keptBack.map(({ name, reason }) => `${name}: ${reason}`)).toEqual(example.kept)
    expect(result.warnings.map(({ code }) => code)).toEqual(example.warns ?? [])
    if (example.why) expect(result.operations.map(({ why }) => why)).toEqual(example.why)
    if (example.has) expect(result).toMatchObject(example.has)
  })
}
