import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { resolve } from "../mod.ts"
import { input, step } from "./notation.ts"

/**
 * One test for each case. A case expects either `error` (with `says`, the lines of its message) or
 * a `plan`, whose confirmations and warnings are exactly those in `confirms` and `warns`.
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
    expect(result.confirmations.map(({ kind }) => kind)).toEqual(example.confirms ?? [])
    expect(result.warnings.map(({ code }) => code)).toEqual(example.warns ?? [])
    if (example.why) expect(result.operations.map(({ why }) => why)).toEqual(example.why)
    if (example.has) expect(result).toMatchObject(example.has)
  })
}
