import { expect, test } from "vitest"
import { ProgressMeter } from "./progress.ts"

const MiB = 2 ** 20

function linesOf(live, moments, width = 100) {
  const meter = new ProgressMeter(live)
  return moments.map(([now, done]) =>
    meter.update({ phase: "download", done: done * MiB, total: 100 * MiB }, now, width),
  )
}

test("a terminal gets a bar with rate and time left, which goes at the end", () => {
  expect(
    linesOf(true, [
      [0, 0],
      [2000, 20],
      [2010, 21],
      [9000, 100],
    ]),
  ).toEqual([
    undefined,
    "Downloading [######------------------------]  20%  20 MiB of 100 MiB  10 MiB/s  0:08 left",
    undefined,
    "",
  ])
  expect(
    linesOf(
      true,
      [
        [0, 0],
        [2000, 20],
      ],
      40,
    )[1],
  ).toHaveLength(39)
})

test("a pipe gets a plain line now and then, and short work nothing", () => {
  expect(
    linesOf(false, [
      [0, 0],
      [2000, 20],
      [3000, 30],
      [9000, 100],
    ]).filter(Boolean),
  ).toEqual([
    "Downloading 20%  20 MiB of 100 MiB  10 MiB/s  0:08 left",
    "Downloading 100%  100 MiB",
  ])
  expect(
    linesOf(false, [
      [0, 0],
      [1000, 50],
      [1500, 100],
    ]).filter(Boolean),
  ).toEqual([])
})
