import { existsSync, globSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { DEFAULT_LIMITS } from "@peipkg/format"
import { ELEVATED_KINDS, EVENT_TYPES } from "@peipkg/sdk"
import { format, resolveConfig } from "prettier"
import { expect, test } from "vitest"
import { spell } from "../apps/cli/arguments.ts"
import { flagLabel } from "../apps/cli/help.ts"
import { PEIPKG } from "../apps/cli/peipkg.ts"
import { CHECKOUT } from "./support/command.ts"

const read = (page) => readFileSync(join(CHECKOUT, page), "utf8")
const PAGES = ["README.md", ...globSync("docs/*.md", { cwd: CHECKOUT })]

test.each(PAGES)("the links and source paths of %s lead somewhere", (page) => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title.toLowerCase().replaceAll(" ", "-"),
    )
  const prose = read(page).replace(/`[^`\n]*`/g, "")
  const links = [...prose.matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path)
    return (
      !existsSync(join(CHECKOUT, target)) ||
      (anchor !== undefined && !anchorsOf(target).includes(anchor))
    )
  })
  const paths = [...read(page).matchAll(/`((?:packages|apps|test|tools)\/[\w./-]+)`/g)].filter(
    ([, path]) => !existsSync(join(CHECKOUT, path)),
  )
  expect([...links, ...paths].map(([text]) => text)).toEqual([])
})

test("docs/verbs.md is what the table of commands says", async () => {
  const cell = (text) => text.replaceAll("|", "\\|")
  const code = (text) => `\`${cell(text)}\``
  const table = (head, rows) =>
    [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n")
  const verbRow = ({ name, operands, summary, flags = [] }) => [
    code(`${name} ${operands}`.trim()),
    summary,
    flags.map((flag) => code(spell(flag))).join(" "),
  ]
  const page = [
    "# Verbs",
    "`peipkg VERB --help` and `man peipkg` explain each verb and flag. This page is made from the source by\n`npx vitest run test/docs_test -u`.",
    table(
      ["On every verb", "Does"],
      PEIPKG.flags.map((flag) => [code(flagLabel(flag)), flag.help]),
    ),
    ...Object.entries(PEIPKG.sections).flatMap(([heading, commands]) => [
      `## ${heading}`,
      table(["Verb", "Does", "Flags"], commands.map(verbRow)),
    ]),
  ].join("\n\n")
  const path = join(CHECKOUT, "docs/verbs.md")
  await expect(
    await format(page, { ...(await resolveConfig(path)), parser: "markdown" }),
  ).toMatchFileSnapshot(path)
})

test("the manual names every kind of consent, every event and every limit", () => {
  const manual = PAGES.map(read).join("\n")
  const events = EVENT_TYPES.map((type) => type.replace("peipkg.", ""))
  const names = [...ELEVATED_KINDS, ...events, ...Object.keys(DEFAULT_LIMITS)]
  expect(names.filter((name) => !new RegExp(`[\`.]${name}\``).test(manual))).toEqual([])
})
