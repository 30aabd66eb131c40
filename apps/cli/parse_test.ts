import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { commandHelp } from "./help.ts"
import { parseArguments } from "./parse.ts"
import { PEIPKG } from "./peipkg.ts"
import { commandsOf } from "./program.ts"

const parse = (line) => parseArguments(PEIPKG, line === "" ? [] : line.split(" "))
const summary = (line) => {
  const { command, operands, values } = parse(line)
  return [command.name, operands, Object.fromEntries(values)]
}

test.each([
  "--root r install -y aa --authorise stale bb",
  "install aa bb --yes --authorize=stale --root=r",
  "-root r -y --authorise stale install aa bb",
  "-root=r install --y=true --dry-run=false -authorise stale -- aa bb",
])("%s", (line) => {
  expect(summary(line)).toEqual([
    "install",
    ["aa", "bb"],
    { root: ["r"], yes: [], authorise: ["stale"] },
  ])
})

test("aliases, sizes and a script's own flags", () => {
  expect(summary("remove aa")[0]).toBe("uninstall")
  expect(parse("publish add d f --key k --chunk-size 4MiB").integer("chunk-size", true)).toBe(
    4 * 2 ** 20,
  )
  expect(summary("run x.ts --json --root r -- --root s")).toEqual([
    "run",
    ["x.ts", "--json", "--root", "s"],
    { root: ["r"] },
  ])
})

test.each([
  ["", "name a verb"],
  ["isntall aa", 'did you mean "install"'],
  ["repo ad", 'did you mean "add"'],
  ["repo", "repo needs one of: add, list, set, remove"],
  ["install", "install needs NAME|FILE"],
  ["list aa bb", 'does not expect "bb"'],
  ["install aa --dryrun", 'did you mean "--dry-run"'],
  ["--cascade list", "list has no flag --cascade"],
  ["install aa --authorise all", "takes one of downgrade"],
  ["install aa --yes=no", "takes no value"],
  ["list --root", "--root needs DIR"],
  ["list --root=", "--root needs DIR"],
  ["--root --json list", "--root needs DIR"],
  ["list --root a --root b", "given twice"],
  ["publish touch d", "needs --key KEY"],
])("%j is a usage error", (line, message) => {
  expect(thrown(() => parse(line))).toMatchObject({
    code: "usage",
    message: expect.stringContaining(message),
  })
})

test.each(commandsOf(PEIPKG))(
  "the example of $name is a valid use of it, and its help fits a terminal",
  (command) => {
    expect(parse(command.example).command).toBe(command)
    expect(
      commandHelp(PEIPKG, command)
        .slice(0, -1)
        .filter(({ length }) => length > 80),
    ).toEqual([])
  },
)
