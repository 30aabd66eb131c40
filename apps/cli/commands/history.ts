import type { Transaction } from "@peipkg/sdk"
import { quote } from "@peipkg/text"
import { UsageError } from "../errors.ts"
import type { Command } from "../program.ts"
import { columns, fields } from "../terminal/layout.ts"

export function transactionNumber(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text)
  throw new UsageError("usage", `${quote(text)} is not a transaction's number`, {
    hint: "`peipkg history` lists them.",
  })
}

function historyRow({ id, started_at, state, summary, operations }: Transaction): string[] {
  const names = operations.map(({ name }) => name)
  const shown = names.length > 6 ? [...names.slice(0, 5), `and ${names.length - 5} more`] : names
  return [
    String(id),
    started_at,
    state,
    shown.length > 0 ? `${summary} (${shown.join(", ")})` : summary,
  ]
}

function transactionLines({ id, started_at, state, summary, operations }: Transaction): string[] {
  const rows = operations.map(({ action, name, from_version, to_version, repo }) => [
    action,
    name,
    [...new Set([from_version, to_version])].filter(Boolean).join(" -> "),
    repo ?? (action === "remove" ? "" : "(file)"),
  ])
  return [
    ...fields({ Transaction: String(id), Started: started_at, State: state, Summary: summary }),
    ...columns(rows, "  "),
  ]
}

export const HISTORY: Command = {
  name: "history",
  operands: "[ID]",
  summary: "List the transactions, newest first, or show one",
  flags: [{ name: "n", value: "N", help: "Show this many (20 unless given; 0 for all)" }],
  example: "history -n 5",
  query: true,
  async run({ args, options, system }) {
    const [id] = args.operands.map(transactionNumber)
    const history = await (
      await system()
    ).history({ ...options, id, limit: args.integer("n") ?? 20 })
    if (id !== undefined) return { json: history[0], lines: history.flatMap(transactionLines) }
    return {
      json: history,
      lines: columns(history.map(historyRow), "", [0]),
      note: history.length === 0 ? "There have been no transactions." : undefined,
    }
  },
}
