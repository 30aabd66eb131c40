import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { CHECKOUT, succeed } from "./support/command.ts"
import { scratch } from "./support/scratch.ts"

const read = (page) => readFileSync(join(CHECKOUT, page), "utf8")

/** A page's examples as shell commands. A block that starts with a file's name in a comment writes that file. */
function commandsOf(page) {
  return [...read(page).matchAll(/^```(\w+)\n([^]*?)^```$/gm)].flatMap(([, language, body]) => {
    const file = /^(?:#|\/\/) (\S+\.\w+)\n/.exec(body)?.[1]
    if (file !== undefined) return `cat > ${file} <<'END'\n${body}END\n`
    return language === "sh" ? body : []
  })
}

const FIRST_REPOSITORY = commandsOf("docs/publishing.md").slice(0, 2)

test.each([
  [
    "README.md",
    /hello {2}1\.0-1[^]*Repaired 1 package[^]*transaction-failed rejection\nrefused\n$/,
  ],
  ["docs/publishing.md", /sound\.[^]*Published hello 1\.0-3[^]*Published hello 2\.0-1/],
  ["docs/operating.md", /hello {2}1\.0-1 {2}noarch[^]*1 package, 5 paths: intact/],
  [
    "docs/sdk.md",
    /peipkg\.install success\n\[ 'hello 1\.0-1' \][^]*peipkg\.uninstall\ntransaction 2/,
  ],
  ["docs/rescue-media.md", /Repaired 1 package[^]*intact[^]*lobby\n$/],
  ["docs/repositories.md", /disabled[^]*fetched 1 of 1 package[^]*fetched 0 of 1 package[^]*hello/],
  ["docs/compose.md", /identical\n[^]*null 1 sha256:\w+ SPDX-2\.3/],
  ["docs/plugins.md", /policy-refused[^]*snapshot after 1[^]*1 installed[^]*ok: audit sink/],
  ["docs/security.md", /denied, as it should be[^]*"type":"peipkg\.install"/],
])("the examples of %s run, in an empty directory", async (page, expected) => {
  const script = [
    ...(page === "docs/publishing.md" ? [] : FIRST_REPOSITORY),
    ...commandsOf(page),
  ].join("")
  const env = { PATH: `${CHECKOUT}/tools/bin:/usr/bin:/bin`, XDG_STATE_HOME: scratch() }
  expect(await succeed("bash", ["-euc", script], { cwd: scratch(), env })).toMatch(expected)
})
