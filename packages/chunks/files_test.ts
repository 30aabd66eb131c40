import { readdirSync, readFileSync, rmSync } from "node:fs"
import { rejected } from "@peipkg/test/errors"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { noise } from "@peipkg/test/transfers"
import { expect, it } from "vitest"
import { joinFile, splitFile } from "./public.ts"

it("joins what it split, and a failure leaves the earlier file and nothing else", async () => {
  const [content, store] = [noise(3000), scratch()]
  const dir = writeTree(scratch(), { original: content })
  const where = { name: "demo", stores: [store], maxBytes: 3000 }
  const chunks = await splitFile(`${dir}/original`, { ...where, chunkSize: 1024 })
  await joinFile(chunks, `${dir}/copy`, where)
  rmSync(`${store}/${chunks[1].hash}`)
  expect((await rejected(joinFile(chunks, `${dir}/copy`, where))).code).toBe("chunk-missing")
  expect([readdirSync(dir), readFileSync(`${dir}/copy`)]).toEqual([["copy", "original"], content])
})
