import type { Found, InstalledPackage } from "@peipkg/sdk"
import { quote } from "@peipkg/text"
import { UsageError } from "../errors.ts"
import type { Command, Invocation, Result } from "../program.ts"
import { columns } from "../terminal/layout.ts"

const REFRESH = "`peipkg refresh` fetches the latest indexes."

function installedRow({ name, version, architecture, orphaned, held }: InstalledPackage): string[] {
  return [name, version, architecture, held ? "held" : "", orphaned ? "orphaned" : ""].filter(
    Boolean,
  )
}

function installedMark({ version, installed }: Found): string {
  if (installed === null) return ""
  return installed === version ? "[installed]" : `[installed: ${installed}]`
}

async function listInstalled({ args, terminal, options, system }: Invocation): Promise<Result> {
  const [[pattern], target] = [args.operands, await system()]
  const installed = await target.list({ ...options, pattern })
  const note =
    pattern === undefined
      ? `No packages are installed in ${target.root}. \`peipkg repo add\` adds a repository, and \`peipkg install NAME\` installs from it.`
      : `No installed package matches ${quote(pattern)}. A pattern is a glob, such as 'lib*'.`
  return {
    json: installed,
    lines: terminal.table(installed.map(installedRow)),
    note: installed.length === 0 ? note : undefined,
  }
}

async function listOffered(
  which: "available" | "upgradable",
  { args, terminal, options, system }: Invocation,
): Promise<Result> {
  const found = await (await system())[which]({ ...options, pattern: args.operands[0] })
  const rows = found.map((each) => [
    each.name,
    each.version,
    each.architecture,
    each.repo,
    installedMark(each),
  ])
  const note = `Nothing${args.operands.length > 0 ? " of that name" : ""} is ${which}. ${REFRESH}`
  return { json: found, lines: terminal.table(rows), note: found.length === 0 ? note : undefined }
}

export const LIST: Command = {
  name: "list",
  operands: "[PATTERN]",
  summary: "List the installed packages, or those on offer",
  details: "PATTERN is a glob that the name must match, such as 'lib*'.",
  flags: [
    {
      name: "upgradable",
      aliases: ["upgradeable"],
      help: "List the newer versions of installed packages",
    },
    { name: "available", help: "List what the repositories offer" },
  ],
  example: "list",
  query: true,
  run(invocation) {
    const [which, other] = (["upgradable", "available"] as const).filter((flag) =>
      invocation.args.has(flag),
    )
    if (other !== undefined)
      throw new UsageError("usage", "give only one of --upgradable and --available")
    return which === undefined ? listInstalled(invocation) : listOffered(which, invocation)
  },
}

export const SEARCH: Command = {
  name: "search",
  operands: "TERM",
  summary: "Search the repositories' names and descriptions",
  example: "search pear",
  query: true,
  async run({ args, options, system }) {
    const found = await (await system()).search(args.at(0), options)
    const rows = found.map((each) => [
      each.name,
      each.version,
      each.repo,
      `${each.description} ${installedMark(each)}`,
    ])
    const note = `Nothing matches ${quote(args.at(0))}. ${REFRESH}`
    return { json: found, lines: columns(rows), note: found.length === 0 ? note : undefined }
  },
}
