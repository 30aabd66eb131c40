import type { FileProblem, ForensicReport, Recovery } from "@peipkg/sdk"
import { formatBytes, plural } from "@peipkg/text"
import { AUTHORISE, CHANGE_FLAGS, YES } from "../flags.ts"
import { type Command, UsageError } from "../program.ts"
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

export const VERIFY: Command = {
  name: "verify",
  operands: "[NAME...]",
  summary: "Check installed files against their hashes",
  details: "It fails if anything differs. Edited files under etc are listed, but are no failure.",
  example: "verify",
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

export const RECOVER: Command = {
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

export const REPAIR: Command = {
  name: "repair",
  operands: "[NAME...]",
  summary: "Restore damaged or missing files",
  details: "Packages come from the cache or from an index. Edited files under etc are left alone.",
  flags: CHANGE_FLAGS,
  example: "repair",
  run: (invocation) => runChange(invocation, { repair: invocation.args.operands }),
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
