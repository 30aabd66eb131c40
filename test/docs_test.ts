import { existsSync, globSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, test } from "vitest"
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
