import { globSync, readFileSync, statSync } from "node:fs"
import { DatabaseSync } from "node:sqlite"
import { json } from "node:stream/consumers"
import { auditContract, transportContract } from "@peipkg/sdk/contracts"
import { expect, onTestFinished, test, vi } from "vitest"
import siteAudit from "../docs/examples/site_audit.ts"
import sqliteTransport from "../docs/examples/sqlite_transport.ts"
import { CHECKOUT, commandOn, succeed } from "./support/command.ts"
import { declared } from "./support/declared.ts"
import { KEY } from "./support/packages.ts"
import { serve } from "./support/servers.ts"
import { pkg, world } from "./support/world.ts"

const example = (name) => `${CHECKOUT}/docs/examples/${name}.ts`

test("the demo runs", async () => {
  expect(await succeed(process.execPath, [`${CHECKOUT}/tools/demo.ts`])).toMatch(
    /2 packages, \d+ paths: intact[^]*\[package-hash-mismatch\]: manual 1\.0-1/,
  )
})

test("provision makes a root what a file declares, and is idempotent", async () => {
  const { w, file } = await declared()
  const provision = async () =>
    (await commandOn(w)(["run", example("provision"), file, `${w.dir}/sbom.json`])).stdout
  expect([await provision(), await provision()]).toEqual([
    "2 changed, 2 installed\n",
    "0 changed, 2 installed\n",
  ])
})

test("approve applies a minor upgrade, and saves a major one for review", async () => {
  const w = await world()
  await w.offer([pkg("aa 1.0")])
  await w.install("aa")
  const approve = async (version) => (
    await w.offer([pkg(`aa ${version}`)]),
    commandOn(w)(["run", example("approve"), `${w.dir}/plan.json`])
  )
  expect(await approve("1.1")).toMatchObject({ code: 0, stdout: "applied 1\n" })
  expect(await approve("2.0")).toMatchObject({
    code: 1,
    stdout: "held for review: aa 2.0-1 is a new major version\n",
  })
  await w.system.apply(JSON.parse(readFileSync(`${w.dir}/plan.json`, "utf8")))
  expect(await w.installed()).toEqual(["aa 2.0-1"])
})

test("the two plugins keep their contracts, and install a package together", async () => {
  const [origin, w, received] = [await world(), await world(), []]
  await origin.offer([pkg("fig++")])
  const collector = await serve(
    async (request, response) => (received.push(await json(request)), response.end()),
  )
  using db = new DatabaseSync(`${w.dir}/repo.db`)
  db.exec("CREATE TABLE files (path PRIMARY KEY, content)")
  const store = (name, bytes) => (
    db.prepare("INSERT INTO files VALUES (?, ?)").run(`/${name}`, bytes),
    `sqlite://repo/${name}`
  )
  for (const path of globSync("**", { cwd: origin.repoDir() })) {
    if (statSync(`${origin.repoDir()}/${path}`).isFile())
      store(path, readFileSync(`${origin.repoDir()}/${path}`))
  }
  vi.stubEnv("AUDIT_URL", collector.url)
  vi.stubEnv("REPO_DB", `${w.dir}/repo.db`)
  onTestFinished(() => vi.unstubAllEnvs())

  const plugins = ["--plugin", example("site_audit"), "--plugin", example("sqlite_transport")]
  await commandOn(w)([
    ...plugins,
    "repo",
    "add",
    "main",
    "sqlite://repo",
    "--anchor",
    KEY.fingerprint,
  ])
  await commandOn(w)([...plugins, "install", "-y", "fig++"])
  expect([await w.installed(), received.map(({ type }) => type)]).toEqual([
    ["fig++ 1-1"],
    ["peipkg.repo-add", "peipkg.install"],
  ])

  const contracts = [
    transportContract({ transport: sqliteTransport.transports.sqlite, serve: store }),
    auditContract({ audit: siteAudit.audit, received: () => received }),
  ]
  for (const { run } of contracts.flat()) await run()
})
