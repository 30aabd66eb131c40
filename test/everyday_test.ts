import { rmSync } from "node:fs"
import { describe, expect, test } from "vitest"
import { commandOn, PEIPKG, run } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { commandWithin } from "./support/in_process.ts"
import { tool } from "./support/needs.ts"
import { writeTree } from "./support/scratch.ts"
import { pkg, world } from "./support/world.ts"

const LONG = "A daemon that keeps plums in order, and says when they are ripe"

/** `plumd` 1 and `libpear` are installed. `plumd` 2 and two versions of `libquince` are on offer. */
async function orchard(...plugins) {
  const w = await world()
  await w.offer([pkg("plumd 1", undefined, { dependencies: ["libpear"] }), pkg("libpear")])
  await w.install("plumd")
  await w.offer([
    pkg("plumd 2", undefined, { description: LONG }),
    pkg("libquince 1"),
    pkg("libquince 3"),
  ])
  return Object.assign(w, { peipkg: commandWithin(w, ...plugins) })
}

test("list takes a glob, and lists what is installed, upgradable or available", async () => {
  const { peipkg } = await orchard()
  for (const [args, stdout] of [
    [[], "libpear  1-1  noarch\nplumd  1-1  noarch\n"],
    [["lib*"], "libpear  1-1  noarch\n"],
    [["lib"], ""],
    [["[p"], ""],
    [["--upgradable"], "plumd  2-1  noarch  main  [installed: 1-1]\n"],
    [["--upgradable", "lib*"], ""],
    [
      ["--available", "lib*"],
      "libpear  1-1  noarch  main  [installed]\nlibquince  3-1  noarch  main\n",
    ],
  ])
    expect(await peipkg("list", ...args)).toMatchObject({ code: 0, stdout })
  expect((await peipkg("list", "--upgradable", "--available")).code).toBe(2)
})

test("upgradable agrees with upgrade about a less trusted repository, and names a hold", async () => {
  const w = await orchard()
  await w.offer([pkg("libpear 9"), pkg("plumd 9")], { name: "low", key: 2, priority: 90 })
  const planned = (await w.system.plan({ upgrade: "all" })).operations
  const versions = (all) => all.map(({ name, version }) => `${name} ${version}`)
  expect(versions(await w.system.upgradable())).toEqual(versions(planned))
  await w.system.hold("plumd")
  expect((await w.peipkg("list", "--upgradable")).stderr).toContain("plumd is held")
})

test("a package that replaces an installed one is an upgrade too", async () => {
  const w = await orchard()
  await w.offer([pkg("libnashi", undefined, { replaces: ["libpear"] })])
  expect((await w.peipkg("list", "--upgradable", "lib*")).stdout).toBe(
    "libnashi  1-1  noarch  main\n",
  )
})

test("search says which version is installed", async () => {
  const { peipkg } = await orchard()
  expect((await peipkg("search", "plumd")).stdout).toBe(
    `plumd  2-1  main  ${LONG} [installed: 1-1]\n`,
  )
  expect((await peipkg("search", "libpear")).stdout).toMatch(/^libpear .* \[installed\]\n$/)
})

test("info covers what is only available, with each version and its repository", async () => {
  const w = await orchard()
  expect((await w.peipkg("show", "libquince")).stdout).toMatch(
    /^Version: +3-1\n[^]*^Installed: +no\nAvailable:\n +3-1 +noarch +main\n +1-1 +noarch +main +archived\n$/m,
  )
  expect(JSON.parse((await w.peipkg("info", "plumd", "--json")).stdout)).toMatchObject({
    version: "1-1",
    explicit: true,
    available: [{ version: "2-1", repo: "main" }],
  })
  expect((await w.peipkg("info", "libquinse")).stderr).toContain('did you mean "libquince"?')
  expect((await rejected(w.system.info("libquince"))).code).toBe("package-not-installed")

  rmSync(`${w.root}/var/lib/peipkg/cache`, { recursive: true })
  w.configure("main.repo", "broken")
  expect(await w.peipkg("info", "plumd")).toMatchObject({ code: 0, stderr: "" })
})

test("history shows one transaction, package by package", async () => {
  const w = await orchard()
  await w.change({ upgrade: "all" })
  expect((await w.peipkg("history", "2")).stdout).toMatch(
    /committed\n.*\n {2}upgrade {2}plumd {2}1-1 -> 2-1 {2}main\n$/,
  )
  expect(JSON.parse((await w.peipkg("history", "1", "--json")).stdout).operations).toHaveLength(2)
  expect((await w.peipkg("history", "3")).stderr).toContain("[transaction-not-found]")
  expect((await w.peipkg("history", "list")).code).toBe(2)
})

test("-q keeps warnings, errors and answers, and a question still shows its plan", async () => {
  const w = await orchard()
  expect(await w.peipkg("-q", "upgrade", "-y")).toEqual({ code: 0, stdout: "", stderr: "" })
  expect(await w.peipkg("refresh", "-q")).toEqual({ code: 0, stdout: "", stderr: "" })
  expect((await w.peipkg("-q", "list", "plumd")).stdout).toBe("plumd  2-1  noarch\n")
  expect((await w.peipkg("-q", "install", "-y", "zz")).stderr).toContain("error [")
  const asked = await commandOn(w)(["-q", "install", "libquince"], { input: "y\n" })
  expect([asked.stdout.includes("libquince"), asked.stdout.includes("Installed")]).toEqual([
    true,
    false,
  ])
})

test.each([
  ["add", "install"],
  ["purge", "uninstall"],
  ["dist-upgrade", "upgrade"],
  ["check-update", "list --upgradable"],
  ["repo del", "remove"],
])("another manager's %s suggests %s", async (theirs, ours) => {
  expect(await commandWithin(await world())(...theirs.split(" "), "aa")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`(did you mean "${ours}"?)`),
  })
})

test("a plugin's verb is in the help and the completions, gets its own flags, and replaces none of ours", async () => {
  const count = async (system, args) => `${(await system.list()).length} ${args.join(" ")}`
  const commands = {
    report: { summary: "Count them", run: count },
    fail: { summary: "Fail", run: () => 3 },
    list: { summary: "Not ours", run: () => "taken" },
  }
  const { peipkg } = await orchard({ name: "site", commands })
  expect((await peipkg("--help")).stdout).toMatch(
    /^From plugins:\n +report +Count them\n +fail +Fail\n\n/m,
  )
  expect((await peipkg("completions", "bash")).stdout).toContain(" report ")
  expect((await peipkg("report", "--since", "1", "-q", "-x")).stdout).toBe("2 --since 1 -x\n")
  expect((await peipkg("report", "--help")).stdout).toContain("The plugin site adds it")
  expect((await peipkg("fail")).code).toBe(3)
  expect((await peipkg("list", "plumd")).stdout).toBe("plumd  1-1  noarch\n")
  expect((await peipkg("reprot")).stderr).toContain('did you mean "report"?')
})

test("the queries' own small bundle answers as the whole program does, plugins included", async () => {
  const w = await orchard()
  const env = { PATH: process.env.PATH, PEIPKG_HOST_CONFIG: `${w.dir}/host.toml` }
  writeTree(w.dir, {
    "host.toml": 'plugins = [{ module = "peipkg/plugins/policy", options = { deny = ["x"] } }]',
  })
  for (const line of [
    "list",
    "list --upgradable",
    "files plumd",
    "owns /usr",
    "why libpear",
    "history 1",
    "--help",
  ]) {
    const args = line.split(" ")
    expect(await run(PEIPKG, ["--root", w.root, ...args], { env }), line).toMatchObject(
      await w.peipkg(...args),
    )
  }
})

describe.skipIf(!tool("script"))("on a terminal", () => {
  test("columns line up, and a narrow window breaks no word", async () => {
    const w = await orchard()
    const command = [PEIPKG, ...commandOn(w).global].join(" ")
    const line = `stty cols 44; ${command} list; ${command} search ripe`
    const { stdout } = await run("script", ["-qec", line, "/dev/null"], { input: null })
    expect(stdout.split("\r\n")).toEqual([
      "libpear  1-1  noarch",
      "plumd    1-1  noarch",
      "plumd  2-1  main  A daemon that keeps plums",
      "                  in order, and says when",
      "                  they are ripe [installed:",
      "                  1-1]",
      "",
    ])
  })
})
