import { readFileSync } from "node:fs"
import { rejected } from "@peipkg/test/errors"
import { scratch } from "@peipkg/test/scratch"
import { expect, it } from "vitest"
import { downloadFile, readUrl } from "./public.ts"

it("downloads any content, a web page too", async () => {
  const [path, schemes] = [`${scratch()}/page`, { site: () => new Response("<html>") }]
  await downloadFile("site://a/b", path, { maxBytes: 6, schemes })
  expect(readFileSync(path, "utf8")).toBe("<html>")
})

it("fails with `cancelled` when its signal aborts", async () => {
  const controller = new AbortController()
  const schemes = { site: () => new Promise(() => controller.abort()) }
  const reading = readUrl("site://a/b", { maxBytes: 1, schemes, signal: controller.signal })
  expect((await rejected(reading)).code).toBe("cancelled")
})
