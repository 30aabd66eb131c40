import fc from "fast-check"
import { expect, test } from "vitest"
import { fit } from "./layout.ts"

test("a long row goes on beneath its last column", () => {
  expect(fit("plumd  1.0-1  The daemon that keeps plums, and says when they are ripe", 44)).toEqual(
    ["plumd  1.0-1  The daemon that keeps plums,", "              and says when they are ripe"],
  )
})

test("wide characters take two cells", () => {
  expect(fit("日本語 日本語", 10)).toEqual(["日本語", "  日本語"])
})

test("no word is broken or lost, and only a single word overflows", () => {
  const word = fc.stringMatching(/^[a-z-]{1,30}$/)
  const line = fc.array(fc.tuple(fc.constantFrom(" ", " ", "  ", "    "), word), { minLength: 1 })
  fc.assert(
    fc.property(line, fc.integer({ min: 10, max: 80 }), (parts, width) => {
      const text = parts.flat().join("")
      const lines = fit(text, width)
      expect(lines.join(" ").trim().split(/ +/)).toEqual(text.trim().split(/ +/))
      expect(lines.filter((each) => each.length > width && each.trim().includes(" "))).toEqual([])
    }),
    { seed: 1, numRuns: 500 },
  )
})
