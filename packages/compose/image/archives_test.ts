import { buffer } from "node:stream/consumers"
import fc from "fast-check"
import { extract } from "tar-stream"
import { expect, test } from "vitest"
import { thrown } from "../../../test/support/errors.ts"
import { encodeCpio } from "./cpio.ts"
import { encodeTar } from "./tar.ts"

const TIME = 1_796_083_200
const huge = (size) => [{ type: "file", path: "big", mode: 0o755, size, content: [] }]

test("tar-stream reads back names, targets and content of any length", async () => {
  const name = fc.string({
    unit: fc.constantFrom("a", "b", "é", " "),
    minLength: 1,
    maxLength: 130,
    size: "max",
  })
  const entry = fc.record({
    path: name,
    target: name,
    bytes: fc.uint8Array({ maxLength: 1100, size: "max" }),
  })
  const property = fc.asyncProperty(entry, async ({ path, target, bytes }) => {
    const entries = [
      { type: "dir", path, mode: 0o755 },
      { type: "file", path, mode: 0o644, size: bytes.length, content: [bytes] },
      { type: "symlink", path, mode: 0o777, target },
    ]
    const [reader, found] = [extract(), []]
    reader.end(Buffer.concat([...encodeTar(entries, TIME)]))
    for await (const each of reader) found.push({ ...each.header, bytes: await buffer(each) })
    expect(found).toMatchObject([
      { type: "directory", name: `${path}/`, uid: 0, mtime: new Date(TIME * 1000) },
      { type: "file", name: path, mode: 0o644, bytes: Buffer.from(bytes) },
      { type: "symlink", name: path, linkname: target },
    ])
  })
  await fc.assert(property, { seed: 1, numRuns: 100 })
})

test("a file too large for a header is given its size by tar, and refused by cpio", () => {
  expect(Buffer.concat([...encodeTar(huge(2 ** 33), TIME)]).toString()).toContain(
    "19 size=8589934592\n",
  )
  expect(thrown(() => [...encodeCpio(huge(2 ** 32), TIME)]).code).toBe("format-cannot-carry")
})
