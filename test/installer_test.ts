import { globSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { expect, test } from "vitest"
import { adviceFor } from "../apps/usb-installer/advice.ts"
import { installerProgram } from "../apps/usb-installer/program.ts"
import { CHECKOUT, clockFlags, run } from "./support/command.ts"
import { anchors, APP, rescue } from "./support/rescue.ts"
import { pkg } from "./support/world.ts"

const NODE = process.execPath
const COMMANDS = Object.values(installerProgram("medium", undefined).sections).flat()
const VERBS = COMMANDS.map(({ name }) => name)

/** The built installer, started as the launcher would. */
const usbOn =
  ({ medium, target }) =>
  (line) =>
    run(NODE, [
      `${CHECKOUT}/dist/bin/usb.cjs`,
      medium,
      "--root",
      target.root,
      ...clockFlags(target.dir),
      ...line.split(" "),
    ])

test("the stick has the verbs that need no network", () => {
  const wanted =
    "install upgrade downgrade reinstall uninstall autoremove undo hold list info search history verify repair recover"
  expect(VERBS).toEqual(expect.arrayContaining(wanted.split(" ")))
  expect(VERBS.filter((verb) => /^(?:refresh|publish|media|mirror|repo add)/.test(verb))).toEqual(
    [],
  )
})

test("no hint or help on the stick names peipkg, or a verb that it lacks", async () => {
  const advice = adviceFor(VERBS)
  const texts = COMMANDS.flatMap(({ summary, details = "", flags }) => [
    summary,
    details,
    ...flags.map(({ help }) => help),
  ])
  for (const file of globSync("packages/*/errors.ts", { cwd: CHECKOUT })) {
    for (const Domain of Object.values(await import(`${CHECKOUT}/${file}`)))
      texts.push(
        ...Object.keys(Domain.hints ?? {}).map((code) => advice.error(new Domain(code, "")).hint),
      )
  }
  const named = texts.flatMap((text) => [...text.matchAll(/`(peipkg\S*) ([^`]*)`/g)])
  expect(named.length).toBeGreaterThan(10)
  const wrong = named.filter(
    ([, program, words]) =>
      program !== "peipkg-usb" || !VERBS.some((verb) => words.startsWith(verb)),
  )
  expect(wrong.map(({ input }) => input)).toEqual([])
})

test("queries answer from the medium and leave the target as it was; changes need no repository", async () => {
  const scene = await rescue()
  const [usb, { builder, target, change }] = [usbOn(scene), scene]
  rmSync(builder.repoDir(), { recursive: true })
  expect((await usb(`list --available --anchor ${anchors}`)).stdout).toMatch(/^app .*\nlib .*\n$/)
  expect(await target.system.repos.list()).toEqual([])

  await change(APP)
  expect((await usb("uninstall -y app")).code).toBe(0)
  await target.system.clean()
  expect((await usb("undo -y")).code).toBe(0)
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
  expect((await usb("install -y absent")).stderr).toContain("`peipkg-usb list --available`")
})

test("a lost database is rebuilt from the stick, and then files are repaired and reset", async () => {
  const scene = await rescue()
  const [usb, { builder, target, create, change }] = [usbOn(scene), scene]
  await builder.offer([{ name: "conf", version: "1-1", files: { "etc/x.conf": "default" } }])
  await create(["app", "conf"])
  await change({ install: ["app", "conf"] })
  rmSync(builder.repoDir(), { recursive: true })
  const local = await target.file({
    name: "local",
    version: "1-1",
    files: { "usr/bin/local": "1" },
  })
  await target.change({ install: [local] }, "unindexed", "unsigned")
  for (const path of ["var/lib/peipkg/cache", "usr/share/lib", "usr/bin/local"])
    rmSync(`${target.root}/${path}`, { recursive: true })
  writeFileSync(`${target.root}/var/lib/peipkg/db.sqlite`, "overwritten")
  writeFileSync(`${target.root}/etc/x.conf`, "broken")

  expect(await usb("verify")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`peipkg-usb repair --rebuild"),
  })
  expect(await usb(`repair --rebuild -y --authorise recovery ${local}`)).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining("error"),
  })
  expect(await usb(`repair -y app lib conf ${local} --reset /etc/x.conf`)).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining("error"),
  })
  expect(await target.system.verify()).toMatchObject({ ok: true, packages: 4, problems: [] })
  expect(readFileSync(`${target.root}/etc/x.conf`, "utf8")).toBe("default")
})

test("a version that only medium.json asks for is not chosen in silence", async () => {
  const scene = await rescue()
  const { builder, medium, create, editContents } = scene
  await builder.offer([pkg("app 2")])
  await create(["app", "app=1-1"])
  editContents((contents) => (contents.requested = ["app<2"]))
  expect((await builder.system.media.verify(medium)).not_current).toMatchObject([
    { version: "1-1" },
  ])
  expect((await usbOn(scene)(`install --dry-run -q --anchor ${anchors}`)).stderr).toContain(
    "limits the version: app<2",
  )
})

test.each([
  [
    "Run `peipkg refresh`; if it fails, tell them.",
    "Write the medium again; if it fails, tell them.",
  ],
  ["Give 64 digits, as `peipkg key show` prints them.", "Give 64 digits."],
  ["none is configured; add one with `peipkg repo add`", "none is configured"],
  [
    "Edit a.toml. Or run `peipkg repo reset x.y`. `peipkg list` shows it.",
    "Edit a.toml. `peipkg-usb list` shows it.",
  ],
  ["run `peipkg recover` on the target system", "run the verb recover on the target system"],
])("advice is put in the stick's terms: %s", (usual, ours) => {
  expect(adviceFor(VERBS).message(usual)).toBe(ours)
})
