import { writeFileSync } from "node:fs"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { memoryScratch } from "../../test/support/scratch.ts"
import { readSystemFile } from "./system_file.ts"

const CLEAN = `schema = 1
arch = "x86_64"
source_date = "2026-12-01T00:00:00Z"
[[repository]]
name = "main"
base_url = "https://pkgs.example.org"
[[package]]
name = "app"
`

function read(content) {
  const path = `${memoryScratch()}/system.toml`
  writeFileSync(path, content)
  return Effect.runPromise(
    Effect.match(readSystemFile(path), {
      onSuccess: (system) => ({ ...system, path: "" }),
      onFailure: ({ message }) => message.replace(path, ""),
    }),
  )
}
const dated = (time) => CLEAN.replace('"2026-12-01T00:00:00Z"', time)

test("a repository has the defaults of a .repo file", async () => {
  expect(await read(CLEAN)).toMatchObject({
    source_date: Date.parse("2026-12-01") / 1000,
    repository: [{ priority: 50, signature_policy: "required", trust_anchors: [] }],
  })
})

test.each([
  dated("2026-12-01T00:00:00Z"),
  dated("2026-12-01 02:00:00+02:00"),
  dated('"2026-11-30t19:00:00.75-05:00"'),
  `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`,
  Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
])("another spelling gives the same system: %#", async (content) => {
  expect(await read(content)).toEqual(await read(CLEAN))
})

test("env is a list or a table", async () => {
  for (const env of ['["A=b=c"]', '{ A = "b=c" }'])
    expect((await read(`${CLEAN}[image]\nenv = ${env}`)).image.env).toEqual(["A=b=c"])
})

test.each([
  [CLEAN.replace("= 1", "= 2"), /^:1: schema must be 1/],
  [CLEAN.replace("x86_64", "amd64"), /^:2: arch .*x86_64/],
  [CLEAN.replace("x86_64", "noarch"), /^:2: arch /],
  [dated("2026-12-01T00:00:00"), /^:3: source_date .*a zone/],
  [dated("2026-12-01"), /^:3: source_date .*a zone/],
  [dated('"2026-02-30T00:00:00Z"'), /^:3: source_date /],
  [dated('"1969-12-31T00:00:00Z"'), /^:3: source_date .*1970/],
  [dated("1796083200"), /^:3: source_date must be .*a time/],
  [CLEAN.replace('"main"', '"local"'), /^:5: .*local packages/],
  [CLEAN.replace(/\[\[package.*/s, ""), /package is missing/],
  [`${CLEAN}verison = "1"`, /^:9: .*not a known key.*version/],
  [`${CLEAN}version = "~> 1"`, /^:9: .*not a valid constraint/],
  [`${CLEAN}repository = "mian"`, /^:9: .*no \[\[repository\]\].*main/],
  [`${CLEAN}[[package]]\nname = "app"`, /^:10: .*repeats "app"/],
  [`${CLEAN}[image]\nenv = ["A"]`, /^:10: .*NAME=VALUE/],
  [`${CLEAN}[[file]]\npath = "init"`, /^:9: .*either source or text/],
  [`${CLEAN}[[file]]\npath = "../x"\ntext = ""`, /^:10: .*component/],
  [`${CLEAN}[[file]]\npath = "/var/lib/peipkg/db.sqlite"\ntext = ""`, /^:10: .*peipkg itself/],
  [`${CLEAN}[[file]]\npath = "a"\ntext = ""\n[[file]]\npath = "a/b"\ntext = ""`, /^:13: .*beneath/],
])("a mistake is named with its line: %#", async (content, expected) => {
  expect(await read(content)).toMatch(expected)
})
