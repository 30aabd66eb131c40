import { buffer } from "node:stream/consumers"
import fc from "fast-check"
import { extract } from "tar-stream"
import { expect, test } from "vitest"
import { thrown } from "../../../test/support/errors.ts"
import { encodeCpio } from "./cpio.ts"
import { encodeTar } from "./tar.ts"

const TIME = 1_796_083_200
const huge = (size) => [{ type: "file", path: "big", mode: 0o755, size, content: [] }]

test("a tar keeps names, targets, content and binary descriptors of any length", async () => {
  const name = fc.string({
    unit: fc.constantFrom("a", "b", "é", " "),
    minLength: 1,
    maxLength: 130,
    size: "max",
  })
  const entry = fc.record({
    path: name,
    target: name,
    descriptor: fc.uint8Array({ minLength: 20, maxLength: 200 }),
    bytes: fc.uint8Array({ maxLength: 1100, size: "max" }),
  })
  const property = fc.asyncProperty(entry, async ({ path, target, descriptor, bytes }) => {
    const entries = [
      { type: "dir", path, mode: 0o755, descriptor },
      { type: "file", path, mode: 0o644, size: bytes.length, content: [bytes], descriptor },
      { type: "symlink", path, mode: 0o777, target },
    ]
    const [reader, found] = [extract(), []]
    const tar = await buffer(encodeTar(entries, TIME))
    const record = Buffer.concat([Buffer.from("security.peios.sd="), descriptor, Buffer.from("\n")])
    expect(tar.indexOf(record)).toBeLessThan(tar.lastIndexOf(record))
    reader.end(tar)
    for await (const each of reader) found.push({ ...each.header, bytes: await buffer(each) })
    expect(found).toMatchObject([
      { type: "directory", name: `${path}/`, uid: 0, mtime: new Date(TIME * 1000) },
      { type: "file", name: path, mode: 0o644, bytes: Buffer.from(bytes) },
      { type: "symlink", name: path, linkname: target },
    ])
  })
  await fc.assert(property, { seed: 1, numRuns: 100 })
})

test("a file too large for a header is refused by cpio", () => {
  expect(thrown(() => [...encodeCpio(huge(2 ** 32), TIME)]).code).toBe("format-cannot-carry")
})

test("a file that ends early fails the tar", async () => {
  await expect(buffer(encodeTar(huge(5), TIME))).rejects.toThrow("Size mismatch")
})
