import { readdirSync } from "node:fs"
import { text } from "node:stream/consumers"
import { open } from "@peipkg/sdk"
import { pluginCommands } from "@peipkg/sdk/plugin-commands"
import { testRepository, testSystem } from "@peipkg/testing"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { rejected } from "./support/errors.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { serve } from "./support/servers.ts"
import { pkg, world } from "./support/world.ts"

const hostWith = (toml, files) =>
  `${writeTree(scratch(), { "host.toml": toml, ...files })}/host.toml`

/** A collector that answers 503 unless it is `up`, and a host.toml that posts to it. */
async function collector() {
  const state = { up: true, got: [] }
  const { url, requests } = await serve(async (request, response) => {
    const event = JSON.parse(await text(request))
    if (state.up) state.got.push(event)
    response.writeHead(state.up ? 204 : 503).end()
  })
  vi.stubEnv("FEED_TOKEN", "hush")
  onTestFinished(() => void vi.unstubAllEnvs())
  const options = `{ url = "${url}/hush", token_env = "FEED_TOKEN" }`
  const hostConfig = hostWith(
    `plugins = [{ module = "peipkg/plugins/webhook", options = ${options} }]`,
  )
  return Object.assign(state, { hostConfig, requests })
}

describe("hooks", () => {
  test("run in order around a change, and only the first two can stop it", async () => {
    await using repo = await testRepository([{ ...pkg("aa"), license: "MIT" }])
    const calls = []
    let failing
    const hook = (name) => (subject, context) => {
      calls.push([name, (subject.plan ?? subject).operations[0].license, context?.root])
      subject.operations?.pop()
      if (failing === name) throw new Error("no snapshot", { cause: new Error("disk full") })
    }
    const names = ["approve", "beforeTransaction", "afterTransaction"]
    const site = { name: "site", ...Object.fromEntries(names.map((name) => [name, hook(name)])) }
    await using system = await testSystem({ repositories: [repo], plugins: [site] })
    for (failing of names.slice(0, 2)) {
      expect(await rejected(system.change({ install: ["aa"] }))).toMatchObject({
        code: "plugin-broken",
        message: `plugin site: its ${failing} failed: no snapshot: disk full`,
      })
      expect(await system.list()).toEqual([])
    }
    failing = names[2]
    calls.length = 0
    await system.change({ install: ["aa"] })
    expect(calls).toEqual(names.map((name, i) => [name, "MIT", i > 0 ? system.root : undefined]))
    expect([system.warnings, await system.list()]).toMatchObject([
      [{ code: "hook-failed" }],
      [{ name: "aa" }],
    ])
  })

  test.each([
    ["no", "policy-refused"],
    ["", "policy-refused"],
    [false, "policy-refused"],
    [["no"], "plugin-broken"],
  ])("an answer of %j from approve lets nothing through", async (answer, code) => {
    const plugins = [
      { name: "yes", approve: () => true },
      { name: "site", approve: () => answer },
    ]
    await using system = await testSystem({ plugins })
    expect((await rejected(system.plan({ autoremove: true }))).code).toBe(code)
  })
})

describe("the audit feed", () => {
  test("gets what it missed at the next run, even a query, and what ran without plugins", async () => {
    const [w, feed] = [await world(), await collector()]
    await w.offer([pkg("aa"), pkg("bb"), pkg("cc")])
    const warnings = []
    async function run(work, options) {
      const plugins = [{ name: "clock", clock: () => new Date(w.now) }]
      const onProgress = (report) => report.type === "warning" && warnings.push(report.message)
      await using system = await open({
        root: w.root,
        hostConfig: feed.hostConfig,
        plugins,
        onProgress,
        ...options,
      })
      await work(system)
    }
    const install = (name) => (system) => system.change({ install: [name] })
    const installed = () => feed.got.map(({ packages }) => packages[0].name)

    feed.up = false
    await run(install("aa"))
    expect(warnings).toEqual([
      expect.stringMatching(/^plugin webhook: .*status 503; 1 event waits/),
    ])
    expect(warnings[0]).not.toContain("hush")
    feed.up = true
    await run(install("bb"), { noPlugins: true })
    expect(installed()).toEqual([])
    await run((system) => system.list())
    expect(installed()).toEqual(["aa", "bb"])
    await run(install("cc"))

    expect(feed.got.map(({ reason }) => reason.includes("--no-plugins"))).toEqual([
      false,
      true,
      false,
    ])
    expect(new Set(feed.got.map(({ id }) => id)).size).toBe(3)
    expect(feed.requests.at(-1).headers.authorization).toBe("Bearer hush")
    expect(readdirSync(`${w.root}/var/log/peipkg/outbox`)).toEqual([])
  })

  test("keeps a backlog for each of two sinks with one name", async () => {
    const got = [[], []]
    let down = true
    const sink = (n) => ({
      name: "twin",
      audit: ({ type }) =>
        n === 0 && down ? Promise.reject(new Error("down")) : got[n].push(type),
    })
    const w = await world({ plugins: [sink(0), sink(1)] })
    await w.offer([pkg("aa")])
    down = false
    await w.install("aa")
    expect(got).toEqual(Array(2).fill(w.events.map(({ type }) => type)))
  })

  test("waits once for a sink that hangs, and then aborts its signal", async () => {
    const signals = []
    const audit = (_, { signal }) => {
      signals.push(signal)
      queueMicrotask(() => vi.advanceTimersByTime(10_000))
      return new Promise(() => {})
    }
    await using repo = await testRepository([pkg("aa")])
    await using system = await testSystem({ plugins: [{ name: "hung", audit }] })
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] })
    onTestFinished(() => vi.useRealTimers())
    await system.repos.add({ name: "main", url: repo.url, anchors: [repo.fingerprint] })
    expect(signals.map(({ aborted }) => aborted)).toEqual([true])
    expect(system.warnings[0].message).toContain("no answer in 10 seconds; 1 event waits")
  })
})

describe("host.toml", () => {
  const opening = (hostConfig, options) =>
    open({ root: scratch(), hostConfig, onProgress() {}, ...options })

  test.each([
    [
      'plugins = ["absent.ts"]',
      "plugin-broken",
      /there is no such file or npm package .*absent\.ts/,
    ],
    [
      'plugins = ["peipkg/plugins/polcy"]',
      "plugin-broken",
      /did you mean "peipkg\/plugins\/policy"/,
    ],
    ["\nplugin = []", "setting-invalid", /host\.toml:2: plugin .*did you mean "plugins"/],
    [
      '[[plugins]]\nmodule = "peipkg/plugins/policy"\n[plugins.options]\ndeni = []',
      "setting-invalid",
      /host\.toml:4: .*deni .*did you mean "deny"/,
    ],
    ['plugins = ["peipkg/plugins/webhook"]', "setting-invalid", /url is missing/],
    ['syslog = ["logs:514"]', "syslog-url-invalid", /host\.toml:1: "logs:514"/],
  ])("%s is explained, and noPlugins gets past it", async (toml, code, message) => {
    const host = hostWith(toml)
    expect(await rejected(opening(host))).toMatchObject({
      code,
      message: expect.stringMatching(message),
    })
    await using system = await opening(host, { noPlugins: true })
    expect(await system.list()).toEqual([])
  })

  test("a verb and its plugin are made once, with their options", async () => {
    const made = vi.fn(() => ({
      name: "site",
      commands: { report: { summary: "Says", run: (system, args) => [system.root, ...args] } },
    }))
    const options = { hostConfig: false, plugins: [made] }
    const [command] = await pluginCommands(options)
    await using system = await open({ ...options, root: scratch() })
    expect(command).toMatchObject({ name: "report", summary: "Says", plugin: "site" })
    expect(await command.run(system, ["-a"])).toEqual([system.root, "-a"])
    expect(made.mock.calls).toEqual([[{}, { directory: process.cwd() }]])
  })
})
