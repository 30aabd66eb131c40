import fc from "fast-check"
import { expect, test } from "vitest"
import {
  closest,
  compareUtf8,
  decodeEdited,
  formatBytes,
  formatDuration,
  printable,
} from "./mod.ts"
import { parseToml } from "./toml.ts"

test("compareUtf8 agrees with a comparison of bytes", () => {
  const word = fc.string({ unit: fc.constantFrom("a", "é", "\uffee", "😀", "/"), maxLength: 4 })
  fc.assert(
    fc.property(word, word, (a, b) => {
      expect(Math.sign(compareUtf8(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)))
    }),
    { seed: 1, numRuns: 500 },
  )
})

const clean = 'a = "é"\nb = 2\n'
test.each([
  ["a byte-order mark", Buffer.from(`\ufeff${clean}`)],
  ["UTF-16LE", Buffer.from(`\ufeff${clean}`, "utf16le")],
  ["UTF-16LE without a mark", Buffer.from(clean, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
  ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
  ["stray spaces", Buffer.from(clean.replaceAll("\n", " \u00a0\t\n"))],
])("a file with %s reads like a clean one", (_, bytes) => {
  expect(decodeEdited(bytes, "f")).toBe(clean)
})

test("mistakes are reported with their line", () => {
  expect(() => decodeEdited(Buffer.from("a\nb\xe9\n", "latin1"), "f")).toThrow("f:2: not valid")
  expect(() => parseToml("a = 1\nb = oops\n", "f")).toThrow(/^f:2: /)
})

test("printable leaves no way to steer a terminal", () => {
  expect(printable("a\x1b[2J\n\x9b\u202eé")).toBe("a\\u001b[2J\\u000a\\u009b\\u202eé")
})

test("closest suggests only near words", () => {
  expect(closest("isntall", ["info", "install", "uninstall"])).toBe("install")
  expect(closest("frobnicate", ["info", "install"])).toBeUndefined()
})

test("quantities read naturally", () => {
  expect([0, 1023, 1536, 2 ** 30].map(formatBytes)).toEqual(["0 B", "1023 B", "1.5 KiB", "1 GiB"])
  expect(formatBytes(2 ** 20 - 1)).toBe("1 MiB")
  expect([1000, 90_000, 3e8].map(formatDuration)).toEqual(["1 second", "1 minute", "3 days"])
})
