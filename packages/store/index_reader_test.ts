import { randomBytes } from "node:crypto"
import { writeFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { memoryScratch } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { contentOf, StreamedContent } from "./index_reader.ts"
import { Store } from "./store.ts"

function streamed(size) {
  const [store, bytes] = [new Store(memoryScratch()), randomBytes(size)]
  store.writeFile("cache", "index", bytes)
  return { store, bytes, content: new StreamedContent(store, "index") }
}

test.each([0, 32_768, 262_144, 300_001])("%i bytes read back as they were hashed", (size) => {
  const { bytes, content } = streamed(size)
  expect(content.digest).toEqual(contentOf(bytes).digest)
  expect(bytes.equals(content.whole())).toBe(true)
  for (const start of [0, 32_767, 32_768, 200_000, 5].filter((at) => at < size))
    for (const end of [start + 1, Math.min(size, start + 70_000)])
      expect(bytes.subarray(start, end).equals(content.read(start, end))).toBe(true)
})

test("a byte that changes after the hashing is never returned, nor is a cut file's end", () => {
  const { store, bytes, content } = streamed(100_000)
  bytes[40_000] ^= 1
  writeFileSync(store.pathOf("cache", "index"), bytes.subarray(0, 99_999))
  for (const at of [40_000, 99_990])
    expect(thrown(() => content.read(at, at + 1)).message).toContain("changed while it was in use")
})

test("a refresh that replaces the file does not disturb its reader", () => {
  const { store, bytes, content } = streamed(100_000)
  store.writeFile("cache", "index", "new")
  expect(bytes.equals(content.whole())).toBe(true)
})
