import { randomBytes } from "node:crypto"
import { writeFileSync } from "node:fs"
import { Worker } from "node:worker_threads"
import { zstdCompressSync, zstdDecompressSync } from "node:zlib"
import { errnoError } from "@peipkg/linux"
import { Store } from "@peipkg/store"
import { rejected } from "@peipkg/test/errors"
import { buildPackage, sha256 } from "@peipkg/test/packages"
import { memoryScratch } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { restore } from "../testing/image.ts"
import { instrument } from "../testing/instrument.ts"
import { mixedTransaction, recoverOn, stateOf } from "../testing/scenario.ts"
import { ThreadPool } from "./threads.ts"

const countdown = new Int32Array(new SharedArrayBuffer(4))
const WORKER = new URL("../testing/faulty_worker.ts", import.meta.url)
const pool = new ThreadPool(
  2,
  (options) => new Worker(WORKER, { ...options, workerData: countdown }),
)

test("a failure or a crash at any system call of the threads leaves the old state", async ({
  annotate,
}) => {
  const { root, image, run, old, new: changed } = await mixedTransaction()
  function crashWithThreads({ name }) {
    if (Atomics.load(countdown, 0) < 0) throw errnoError("EIO", name)
  }
  let at = 0
  for (; ; at++) {
    restore(root, image)
    countdown[0] = at
    const { error } = await run(new Store(root), pool)
    if (countdown[0] >= 0) break
    expect([error.code, stateOf(root)], `call ${at}`).toEqual(["io-error", old])

    countdown[0] = at
    await run(instrument(root, { before: crashWithThreads }), pool)
    expect((await recoverOn(new Store(root))).value).toMatchObject([{ outcome: "rolled-back" }])
    expect(stateOf(root), `crash at call ${at}`).toBe(old)
  }
  expect([at > 30, stateOf(root)]).toEqual([true, changed])
  await annotate(`${at} calls failed in turn`)
})

test("orders that queue on a thread get their own answers, and all fail if it dies", async () => {
  countdown[0] = -1
  const dir = memoryScratch()
  const orders = ["a", "bb", undefined, "ccc", "dddd"].map((text, i) => {
    if (text) writeFileSync(`${dir}/${i}`, text)
    const input = [{ path: `${dir}/${i}`, size: text?.length ?? 0 }]
    return { name: "hash", input, stop: new Int32Array(1) }
  })
  const answersOf = (threads) =>
    Promise.all(orders.map((order) => threads.run(order, () => {}).catch(({ code }) => code)))
  const [a, b, c, d] = ["a", "bb", "ccc", "dddd"].map((text) => [sha256(text)])
  expect(await answersOf(pool)).toEqual([a, b, "file-not-found", c, d])

  const dying = 'throw Object.assign(new Error(), { code: "dead" })'
  const doomed = new ThreadPool(1, () => new Worker(dying, { eval: true }))
  for (const _ of [1, 2]) expect(await answersOf(doomed)).toEqual(Array(5).fill("dead"))
})

test("with a thread to decompress for it, a job finds the same, fails alike, and stops", async () => {
  countdown[0] = -1
  const files = { "opt/noise": randomBytes(5e6), "opt/text": "text ".repeat(2e6) }
  const tar = zstdDecompressSync(await buildPackage({ files }))
  const frames = [tar.subarray(0, 700), tar.subarray(700, 6e6), tar.subarray(6e6)]
  const bytes = Buffer.concat(frames.map((frame) => zstdCompressSync(frame)))
  const path = `${memoryScratch()}/package`
  const stop = new Int32Array(new SharedArrayBuffer(4))
  const order = { name: "read", input: { file: { path }, options: {} }, stop }
  const both = (outcome) =>
    Promise.all([outcome(pool.run(order, () => {})), outcome(pool.runPaired(order, () => {}))])

  writeFileSync(path, bytes)
  const [alone, paired] = await both((running) => running)
  expect([paired, paired.archive.size]).toEqual([alone, 15e6])

  const flipped = (at) => Buffer.from(bytes).fill(bytes[at] ^ 0x55, at, at + 1)
  for (const [damaged, code] of [
    [flipped(3e6), "file-hash-mismatch"],
    [Buffer.from(bytes).fill(0xff, 12, 40), "zstd-corrupt"],
    [bytes.subarray(0, 3e6), "zstd-corrupt"],
  ]) {
    writeFileSync(path, damaged)
    expect(await both(rejected)).toMatchObject([{ code }, { code }])
  }
  stop[0] = 1
  expect(await pool.runPaired(order, () => {})).toBeUndefined()
})
