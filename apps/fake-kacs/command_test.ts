import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { Readable } from "node:stream"
import { parseSddl, securityOf, writeDescriptor } from "@peipkg/kacs"
import { scratch } from "@peipkg/test/scratch"
import { expect, test, vi } from "vitest"
import { fakeKacsMain } from "./command.ts"
import { admin } from "./mod.ts"
import { fakeRoot } from "./testing/world.ts"

async function command(argv, { peipkg = async () => 0, input = "" } = {}) {
  const result = { stdout: "", stderr: "" }
  const sink = (name) => ({ write: (text) => (result[name] += text) })
  const streams = { stdin: Readable.from([input]), stdout: sink("stdout"), stderr: sink("stderr") }
  const code = await fakeKacsMain(argv, peipkg, streams)
  return { code, ...result }
}

async function runWithToken(content, peipkg) {
  const file = join(scratch(), "token.json")
  writeFileSync(file, content)
  return await command(["run", fakeRoot(), `--as=${file}`, "--", "list"], { peipkg })
}

test("init makes a root whose descriptors sd shows and sets", async () => {
  const root = join(scratch(), "new")
  expect(await command(["sd", root, "/"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("init"),
  })
  expect((await command(["init", root])).code).toBe(0)
  expect((await command(["sd", root, "/"])).stdout).toContain("(A;OICI;FA;;;BA)")
  await command(["sd", root, "opt", "D:P(A;;FA;;;LS)"])
  expect((await command(["sd", root, "opt/"])).stdout).toBe("O:SYG:SYD:P(A;;FA;;;LS)\n")
  for (const path of ["missing", "..", ".fake-kacs"]) {
    expect((await command(["sd", root, path])).stderr).toContain("fake-path-invalid")
  }
})

test("run passes on arguments and the exit code; events and operations show what happened", async () => {
  const root = fakeRoot()
  const peipkg = vi.fn(async (_, kernel) => {
    kernel.close(kernel.openRoot(root))
    kernel.syscall(1090, Buffer.from("demo"), 4, Buffer.of(0x81, 0xa1, 0x6e, 5), 4)
    return 130
  })
  expect(
    (await command(["run", root, "--as", "admin", "--", "x", "--help"], { peipkg })).code,
  ).toBe(130)
  expect(peipkg.mock.calls[0][0]).toEqual(["--root", root, "x", "--help"])
  expect(JSON.parse((await command(["events", root])).stdout)).toEqual({ type: "demo", n: 5 })
  expect(JSON.parse((await command(["operations", root])).stdout)).toEqual({
    operation: "open",
    path: ".",
    user: admin.user,
    outcome: "ok",
  })
})

test("a token file works as an editor saves it", async () => {
  const peipkg = vi.fn(async (_, kernel) => securityOf(kernel).operator())
  await runWithToken(
    Buffer.from('\ufeff{\r\n "user": " ls ", "groups": ["BU"] }\r\n', "utf16le"),
    peipkg,
  )
  expect(peipkg).toHaveResolvedWith("S-1-5-19")
})

test.each([
  ['{"user": "SY", "grups": []}', 'did you mean "groups"'],
  ['{"user": "SY", "privileges": ["SeAuditPrivelege"]}', 'did you mean "SeAuditPrivilege"'],
  ['{"user": "ann"}', 'user is wrong: "ann" is not a SID'],
  ['{"user": "SY", "groups": "BU"}', "groups must be a list"],
  ['{"user": "SY", "default_dacl": "D:(A"}', "default_dacl is wrong: invalid SDDL"],
  ["{}", "user is missing"],
  ["null", "JSON object"],
  ['{"user": "SY",}', "token.json: "],
])("the mistake in %s is named", async (content, why) => {
  const { code, stderr } = await runWithToken(content)
  expect(code).toBe(1)
  expect(stderr).toContain(why)
  expect(stderr).toContain("fake-token-invalid")
})

test("check answers each line, and names a bad one", async () => {
  const sd = Buffer.from(writeDescriptor(parseSddl("O:SYD:(A;;FR;;;BU)"))).toString("base64")
  const line = (desired) => JSON.stringify({ sd, sids: ["S-1-5-19", "S-1-5-32-545"], desired })
  expect(await command(["check"], { input: `${line(1)}\r\n\n${line("0x2")}` })).toEqual({
    code: 0,
    stdout: "granted\ndenied\n",
    stderr: "",
  })
  for (const bad of ["{", "null", line(-1), line(1).replace(sd, "AAAA")]) {
    const result = await command(["check"], { input: `${line(1)}\n${bad}` })
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("line 2: ") })
    expect(result.stderr).toContain("[fake-check-invalid]")
  }
})

test.each([
  ["", "name a verb"],
  ["event r", 'did you mean "events"'],
  ["init", "init ROOT"],
  ["init --force r", "unknown option"],
  ["sd r", "sd ROOT PATH"],
  ["run r --as admin list", "put --"],
  ["run r -- list", "--as"],
  ["run r --as admn -- list", 'did you mean "admin"'],
])("%j is a usage error", async (line, why) => {
  const result = await command(line.split(" ").filter(Boolean))
  expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(why) })
  expect(result.stderr).toContain("[fake-usage]")
})

test.each(["help", "--help", "run -h"])("%s prints the verbs", async (line) => {
  expect(await command(line.split(" "))).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("init ROOT"),
  })
})
