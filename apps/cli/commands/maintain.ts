import type { FileProblem, ForensicReport, Rebuilt, Recovery } from "@peipkg/sdk"
import { formatBytes, plural } from "@peipkg/text"
import { UsageError } from "../errors.ts"
import { AUTHORISE, CHANGE_FLAGS, YES } from "../flags.ts"
import type { Command, Invocation, Result } from "../program.ts"
import { columns } from "../terminal/layout.ts"
import { runChange } from "./change.ts"

const problemRows = (problems: readonly FileProblem[]): string[][] =>
  problems.map((each) => [each.problem, each.package, each.path])

function reportLines({ pending, files, inconsistent, temporaries }: ForensicReport): string[] {
  const section = (heading: string, rows: string[][]): string[] => [
    `${heading}:${rows.length === 0 ? " none" : ""}`,
    ...columns(rows, "  "),
  ]
  const operations = (pending?.operations ?? []).map(
    ({ action, name, from_version, to_version }) => [
      action,
      name,
      [from_version, to_version].filter(Boolean).join(" -> "),
    ],
  )
  return [
    ...section(`Pending transaction${pending ? ` ${pending.txn_id}` : ""}`, operations),
    ...(pending?.failure ? [`Its rollback failed: ${pending.failure}`] : []),
    ...section("Files that differ from the database", problemRows(files)),
    ...section(
      "Records that differ from the journal",
      inconsistent.map(({ name, recorded, journal }) => [
        name,
        `database ${recorded}`,
        `journal ${journal}`,
      ]),
    ),
    ...section(
      "Staged files and backups",
      temporaries.map((path) => [path]),
    ),
  ]
}

const ENDINGS = {
  "rolled-back": "was rolled back",
  "cleaned-up": "had committed, and is now cleaned up",
  left: "had committed, and still has backups",
  accepted: "was abandoned; `peipkg verify` shows what differs",
}

function recoveryLines({ transactions, side_effects }: Recovery): string[] {
  const lines = [
    ...transactions.map(({ txn_id, outcome }) => `Transaction ${txn_id} ${ENDINGS[outcome]}.`),
    ...(transactions.length === 0 ? ["No transaction needs recovery."] : []),
  ]
  const effects = side_effects.map(
    ({ effect, argument, outcome, reason }) =>
      `${`${effect} ${argument}`.trim()}: ${outcome}${reason && ` (${reason})`}`,
  )
  return [...lines, ...effects]
}

const VERIFY: Command = {
  name: "verify",
  operands: "[NAME...]",
  summary: "Check installed files against their hashes",
  details: "It fails if anything differs. Edited files under etc are listed, but are no failure.",
  example: "verify",
  query: true,
  async run({ args, options, system }) {
    const result = await (await system()).verify(args.operands, options)
    const { ok, packages, checked, problems, revoked } = result
    const damaged = problems.filter(({ problem }) => problem !== "edited").length
    const lines = [
      ...columns(problemRows(problems)),
      ...revoked.map(
        (name) => `${name} was signed by a key that is now revoked; audit it, and upgrade it.`,
      ),
      `${plural(packages, "package")}, ${plural(checked, "path")}: ${ok ? "intact" : `${damaged} damaged`}.`,
    ]
    return {
      json: result,
      lines,
      failed: !ok,
      note: ok ? undefined : "`peipkg repair` restores them.",
    }
  },
}

const RECOVER: Command = {
  name: "recover",
  operands: "",
  summary: "End an interrupted transaction, and run pending side effects",
  details:
    "If a rollback has failed, the root is in recovery mode: read the report, then choose --rollback or --accept.",
  flags: [
    { name: "report", help: "Print the forensic report, and change nothing" },
    { name: "rollback", help: "In recovery mode, roll back as far as the backups allow" },
    { name: "accept", help: "Keep the files as they are, and discard the journal and backups" },
    AUTHORISE,
    YES,
  ],
  example: "recover",
  async run({ args, options, system }) {
    const chosen = (["report", "rollback", "accept"] as const).filter((flag) => args.has(flag))
    if (chosen.length > 1)
      throw new UsageError("usage", "give only one of --report, --rollback and --accept")
    if (chosen[0] === "report") {
      const report = await (await system()).report(options)
      return { json: report, lines: reportLines(report) }
    }
    const resolution =
      chosen[0] ?? (args.all("authorise").includes("recovery") ? "rollback" : undefined)
    const recovery = await (await system()).recover({ ...options, resolution })
    return { json: recovery, lines: recoveryLines(recovery), failed: !recovery.ok }
  },
}

function rebuildLines(
  { damage, packages, left_out, damaged_copy }: Rebuilt,
  dryRun: boolean,
): string[] {
  if (damage === null) return ["The database is sound, so it was left as it is."]
  return [
    ...columns(
      packages.map(({ name, version }) => [name, version]),
      "  ",
    ),
    ...left_out.map((name) => `${name} is forgotten. Its files stay, and belong to no package.`),
    `${dryRun ? "Would rebuild" : "Rebuilt"} the database with ${plural(packages.length, "package")}.`,
    ...(damaged_copy === null ? [] : [`The damaged one is kept as ${damaged_copy}.`]),
  ]
}

async function runRebuild({ args, options, system }: Invocation): Promise<Result> {
  const name = args.operands.find((operand) => !/\/|\.peipkg$/.test(operand))
  if (name !== undefined || args.has("reset"))
    throw new UsageError("usage", "--rebuild takes only package files, and cannot go with --reset")
  const dryRun = args.has("dry-run")
  const given = { files: args.operands, without: args.all("without"), dryRun }
  const rebuilt = await (await system()).rebuild({ ...options, ...given })
  const note = "No installed file was changed. Next, `peipkg repair` restores any that are damaged."
  return {
    json: rebuilt,
    lines: rebuildLines(rebuilt, dryRun),
    note: dryRun || rebuilt.damage === null ? undefined : note,
  }
}

const REPAIR: Command = {
  name: "repair",
  operands: "[NAME|FILE...]",
  summary: "Restore damaged or missing files, or a lost database",
  details:
    "Packages come from the files given, the cache or an index. It mends what it can, and fails if anything is left. Edited files under etc are left alone.",
  flags: [
    ...CHANGE_FLAGS,
    {
      name: "reset",
      value: "PATH",
      repeatable: true,
      help: "Put this etc file's default back, and set the edited one aside",
    },
    { name: "rebuild", help: "Make a lost or corrupt database again; needs --authorise recovery" },
    {
      name: "without",
      value: "NAME",
      repeatable: true,
      help: "With --rebuild, forget a package that is nowhere to be had",
    },
  ],
  example: "repair",
  run(invocation) {
    const { args } = invocation
    if (args.has("rebuild")) return runRebuild(invocation)
    if (args.has("without")) throw new UsageError("usage", "--without goes only with --rebuild")
    if (!args.has("reset")) return runChange(invocation, { repair: args.operands })
    const repair = args.operands.length === 0 ? undefined : args.operands
    return runChange(invocation, { repair, reset: args.all("reset") })
  },
}

export const MAINTAIN_COMMANDS: readonly Command[] = [
  VERIFY,
  REPAIR,
  RECOVER,
  {
    name: "clean",
    operands: "",
    summary: "Empty the package cache",
    flags: [YES],
    example: "clean",
    async run({ options, system }) {
      const freed = await (await system()).clean(options)
      return {
        json: freed,
        lines: [`Removed ${plural(freed.files, "file")}, ${formatBytes(freed.bytes)}.`],
      }
    },
  },
]
