import { execFileSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { machine } from "node:os"
import { groupFingerprint } from "@peipkg/crypto"
import { describe, expect, test } from "vitest"
import { commandsOf } from "../apps/cli/program.ts"
import { PEIPKG as PROGRAM } from "../apps/cli/peipkg.ts"
import { CHECKOUT, commandOn, PEIPKG, run, until } from "./support/command.ts"
import { tool } from "./support/needs.ts"
import { KEY } from "./support/packages.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const keysOf = (value) =>
  typeof value === "object" && value !== null
    ? Object.entries(value).flatMap(([key, each]) => [key, ...keysOf(each)])
    : []

test("every verb's example runs, and with --json prints one value with snake_case keys", async () => {
  const w = await world({ dir: scratch() })
  const plumd = (version) =>
    pkg(`plumd ${version}`, { "usr/bin/plumd": version }, { dependencies: ["libpear"] })
  await w.offer([plumd("0.9.4-2"), plumd("0.10.0-1"), pkg("libpear")], { name: "orchard" })
  writeTree(w.dir, {
    "files/usr/bin/hello": "hi",
    "hello.toml": 'name = "hello"\nversion = "1-1"\narchitecture = "noarch"',
    "system.toml": `schema = 1
      arch = "${machine()}"
      source_date = "2026-12-01T00:00:00Z"
      repository = [{ name = "orchard", base_url = "${w.url("orchard")}", trust_anchors = ["${KEY.fingerprint}"] }]
      package = [{ name = "plumd" }]`,
    "flow.ts": 'console.log("{}")',
  })
  // A tarball, so that the bundled tar reader is used too.
  execFileSync("tar", ["-cf", "stage", "-C", "files", "."], { cwd: w.dir })
  await w.system.keys.generate(`${w.dir}/next.key`)

  const first = [
    "repo add",
    "refresh",
    "install",
    "downgrade",
    "upgrade",
    "undo",
    "hold",
    "unhold",
    "key generate",
    "pack",
  ]
  const last = [
    "publish key add",
    "publish key retire",
    "publish resign",
    "publish key revoke",
    "uninstall",
    "repo remove",
  ]
  const rank = ({ name }) =>
    first.includes(name) ? first.indexOf(name) - first.length : last.indexOf(name) + 1
  for (const { name, example, flags = [] } of commandsOf(PROGRAM).toSorted(
    (a, b) => rank(a) - rank(b),
  )) {
    const words = example
      .replace("https://pkgs.example.org", w.url("orchard"))
      .replace('"$FINGERPRINT"', KEY.fingerprint)
      .split(" ")
    const yes = flags.some((flag) => flag.name === "yes") ? ["-y"] : []
    const { code, stdout, stderr } = await commandOn(w)(["--json", ...words, ...yes], {
      cwd: w.dir,
    })
    expect(code, `${name}: ${stderr}`).toBe(0)
    // These two print other people's formats.
    if (name === "sbom" || name === "schema") continue
    expect(
      keysOf(JSON.parse(stdout)).filter((key) => !/^[a-z0-9_]+$/.test(key)),
      name,
    ).toEqual([])
  }
})

test("failures have a code, a cause and a next step, in text and in JSON", async () => {
  const peipkg = commandOn(await world())
  expect(await peipkg(["info", "aa"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr:
      'error [package-not-installed]: "aa" is not installed\n`peipkg list` shows what is installed.\n',
  })
  for (const [args, exit, code] of [
    [["info", "aa"], 1, "package-not-installed"],
    [["frobnicate"], 2, "usage"],
    [["inspect", "/dev/null"], 1, "io-error"],
  ]) {
    const result = await peipkg([...args, "--json"])
    expect([result.code, JSON.parse(result.stdout).error.code]).toEqual([exit, code])
  }
  expect(await peipkg(["list"])).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("peipkg repo add"),
  })
  expect((await peipkg(["--version"])).stdout).toContain(
    `peipkg ${JSON.parse(readFileSync(`${CHECKOUT}/package.json`, "utf8")).version} `,
  )
})

test("--dry-run prints the plan that then runs, with sizes, and changes nothing", async () => {
  const w = await world()
  await w.offer([
    pkg("aa", { "usr/bin/aa": "12345" }, { dependencies: ["bb"] }),
    pkg("bb", { "usr/bin/bb": "123" }),
  ])
  const peipkg = commandOn(w)
  const state = async () => [await w.installed(), treeOf(w.root)]
  for (const [args, rows, after] of [
    [["install", "aa"], /install +bb .*\+3 B.*\n +install +aa .*\+5 B/, ["aa 1-1", "bb 1-1"]],
    [["uninstall", "--cascade", "bb"], /remove +aa .*5 B.*\n +remove +bb .*3 B/, []],
  ]) {
    const before = await state()
    const { stdout: preview } = await peipkg([...args, "-y", "--dry-run"])
    expect(preview).toMatch(rows)
    expect(await state()).toEqual(before)
    expect((await peipkg([...args, "-y"])).stdout.slice(0, preview.length)).toBe(preview)
    expect(await w.installed()).toEqual(after)
  }
})

test("a pipe answers the routine question, and never an elevated one", async () => {
  const w = await world()
  await w.offer([pkg("aa 1"), pkg("aa 2")])
  const peipkg = commandOn(w)
  expect((await peipkg(["install", "aa"], { input: "" })).code).toBe(1)
  expect((await peipkg(["install", "aa"], { input: "y\n" })).stdout).toMatch(
    /install +aa +2-1 +main +\+1 B +requested/,
  )
  expect(await peipkg(["downgrade", "aa", "1-1"], { input: "y\ny\ny\n" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--authorise downgrade"),
  })
  expect(await w.installed()).toEqual(["aa 2-1"])
})

test("text from a package cannot steer the terminal", async () => {
  const w = await world()
  await w.offer([
    pkg("aa", { "opt/\u009b2J\u202e": "" }, { license: "\x1b[2J\nSigned by: nobody" }),
  ])
  await w.install("aa")
  for (const args of [
    ["info", "aa"],
    ["files", "aa"],
    ["info", "aa", "--json"],
    ["files", "aa", "--json"],
    ["info", "\x1b[2J"],
  ]) {
    const { stdout, stderr } = await commandOn(w)(args)
    expect(
      ["\x1b", "\u009b", "\u202e", "\nSigned by: nobody"].filter((text) =>
        (stdout + stderr).includes(text),
      ),
    ).toEqual([])
    expect(stdout + stderr).toContain("2J")
  }
})

describe.skipIf(!tool("script"))("on a terminal", () => {
  /** Runs the command on a pseudo-terminal, typing each answer when its question appears. */
  async function converse(w, args, answers, env = {}) {
    const line = [PEIPKG, ...commandOn(w).global, ...args].join(" ")
    const running = run("script", ["-qec", `exec ${line}`, "/dev/null"], {
      input: null,
      env: { PATH: process.env.PATH, TERM: "xterm", ...env },
    })
    for (const [question, answer] of answers) {
      await until(() => running.output.stdout.includes(question) || running.child.exitCode !== null)
      running.child.stdin.write(answer)
    }
    return running
  }

  test("repo add shows both fingerprints in groups, and asks even with -y", async () => {
    const [origin, w] = [await world(), await world()]
    await origin.offer([])
    const add = (answer) =>
      converse(
        w,
        ["repo", "add", "main", origin.url(), "--anchor", KEY.fingerprint, "-y"],
        [["Trust this", answer]],
      )
    const declined = await add("n\n")
    expect([
      declined.code,
      declined.stdout.split(groupFingerprint(KEY.fingerprint)).length,
      await w.system.repos.list(),
    ]).toEqual([1, 3, []])
    expect((await add("y\n")).code).toBe(0)
  })

  test("an elevated act has a question of its own, Ctrl-C gives 130, and NO_COLOR holds", async () => {
    const w = await world()
    await w.offer([pkg("aa 1"), pkg("aa 2")])
    await w.install("aa")
    const downgrade = (answer, env) =>
      converse(
        w,
        ["downgrade", "aa", "1-1"],
        [
          ["Proceed?", "y\n"],
          ["Authorise downgrade?", answer],
        ],
        env,
      )
    expect(await downgrade("\n")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("\x1b[1;31merror"),
    })
    expect(await downgrade("\x03", { NO_COLOR: "1" })).toMatchObject({
      code: 130,
      stdout: expect.not.stringContaining("\x1b"),
    })
    expect([(await downgrade("yes\n")).code, await w.installed()]).toEqual([0, ["aa 1-1"]])
  })
})

test("results that are lost to a full disk are a failure", async () => {
  const { code, stderr } = await run("sh", [
    "-c",
    '"$0" --help >/dev/full',
    `${CHECKOUT}/tools/bin/peipkg`,
  ])
  expect([code, stderr]).toEqual([1, "error [no-space]: standard output is full\n"])
})
