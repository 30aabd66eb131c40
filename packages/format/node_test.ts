import { availableParallelism } from "node:os"
import { zstdDecompressSync } from "node:zlib"
import { seeded } from "@peipkg/test/fuzz"
import { sha256 } from "@peipkg/test/packages"
import { expect, test, vi } from "vitest"
import { nodeEngine } from "./node.ts"

vi.mock("node:os", () => ({ availableParallelism: vi.fn() }))

test("a parallel frame has the same bytes on any number of cores", () => {
  const next = seeded(6)
  const piece = Buffer.from(Array.from({ length: 300_000 }, () => next(16)))
  const input = Array.from({ length: 40 }, (_, i) => piece.subarray(i * 1000))
  const frames = [1, 2, 64].map((cores) => {
    availableParallelism.mockReturnValue(cores)
    const pieces = []
    const frame = nodeEngine.encodeFrame((bytes) => pieces.push(Buffer.from(bytes)), 1, true)
    for (const bytes of input) frame.push(bytes)
    frame.finish()
    frame.close()
    return Buffer.concat(pieces)
  })
  expect(availableParallelism).toHaveBeenCalledTimes(3)
  expect(new Set(frames.map(sha256)).size).toBe(1)
  expect(sha256(zstdDecompressSync(frames[0]))).toBe(sha256(Buffer.concat(input)))
})
