import type { ChangeOptions, Outcome, Plan, Request } from "@peipkg/sdk"
import { quote } from "@peipkg/text"
import { CHANGE_FLAGS, PUBLIC_KEYS } from "../flags.ts"
import { type Command, type Invocation, type Result, UsageError } from "../program.ts"
import { outcomeLines, planLines } from "../render_plan.ts"

/** Where a change is planned and applied: the system's repositories, or a rescue medium. */
export interface Changer {
  plan(request: Request, options: ChangeOptions): Promise<Plan>
  change(request: Request, options: ChangeOptions): Promise<Outcome>
}

/** Shows the plan, asks, applies and reports. */
export async function runChange(
  { args, terminal, options, system }: Invocation,
  wanted: Request,
  changer?: Changer,
): Promise<Result> {
  const request = {
    ...wanted,
    cascade: args.has("cascade") || undefined,
    allowCritical: args.has("allow-critical") || undefined,
  }
  const target = changer ?? (await system())
  if (args.has("dry-run")) {
    const plan = await target.plan(request, options)
    return { json: plan, lines: planLines(plan) }
  }
  function confirm(plan: Plan): boolean | Promise<boolean> {
    if (!args.has("json") || !args.has("yes")) terminal.print(planLines(plan))
    return args.has("yes") || terminal.confirm("Proceed?")
  }
  const outcome = await target.change(request, {
    ...options,
    confirm,
    overwriteUnowned: args.has("overwrite-unowned"),
  })
  return { json: outcome, lines: outcomeLines(outcome) }
}

function transactionNumber(text: string | undefined): number | "last" {
  if (text === undefined) return "last"
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text)
  throw new UsageError("usage", `${quote(text)} is not a transaction's number`, {
    hint: "`peipkg history` lists them.",
  })
}

function holding(name: "hold" | "unhold", summary: string, result: string): Command {
  return {
    name,
    operands: "NAME",
    summary,
    example: `${name} plumd`,
    run: async ({ args, options, system }) => ({
      json: await (await system())[name](args.at(0), options),
      lines: [`${args.at(0)} ${result}.`],
    }),
  }
}

export const CHANGE_COMMANDS: readonly Command[] = [
  {
    name: "install",
    operands: "NAME|FILE...",
    summary: "Install packages, with their dependencies",
    details:
      "A name may carry a constraint, such as 'libpear>=1.2'. An argument with a slash, or ending in .peipkg, is a package file.",
    flags: [...CHANGE_FLAGS, PUBLIC_KEYS],
    example: "install plumd",
    run: (invocation) => {
      const { args } = invocation
      return runChange(invocation, {
        install: args.operands,
        keys: args.has("key") ? args.all("key") : undefined,
      })
    },
  },
  {
    name: "upgrade",
    operands: "[NAME...]",
    summary: "Upgrade the named packages, or all",
    details: "It uses the cached indexes, so run refresh first.",
    flags: CHANGE_FLAGS,
    example: "upgrade --dry-run",
    run: (invocation) => runChange(invocation, { upgrade: invocation.args.operands }),
  },
  {
    name: "downgrade",
    operands: "NAME VERSION",
    summary: "Go back to an older version, from the archive index",
    flags: CHANGE_FLAGS,
    example: "downgrade plumd 0.9.4-2 --authorise downgrade",
    run: (invocation) =>
      runChange(invocation, {
        downgrade: { name: invocation.args.at(0), version: invocation.args.at(1) },
      }),
  },
  {
    name: "uninstall",
    aliases: ["remove"],
    operands: "NAME...",
    summary: "Remove packages",
    details: "Files that you modified stay, unless you authorise remove-modified.",
    flags: CHANGE_FLAGS,
    example: "uninstall libpear --cascade",
    run: (invocation) => runChange(invocation, { uninstall: invocation.args.operands }),
  },
  {
    name: "autoremove",
    operands: "",
    summary: "Remove dependencies that nothing needs any more",
    flags: CHANGE_FLAGS,
    example: "autoremove",
    run: (invocation) => runChange(invocation, { autoremove: true }),
  },
  {
    name: "undo",
    operands: "[ID]",
    summary: "Reverse the last transaction, or the one numbered ID",
    details: "This is a new transaction, so undoing it in turn redoes the first.",
    flags: CHANGE_FLAGS,
    example: "undo",
    run: (invocation) =>
      runChange(invocation, { undo: transactionNumber(invocation.args.operands[0]) }),
  },
  holding("hold", "Keep a package at its version", "is held at its version"),
  holding("unhold", "Let a held package change again", "is no longer held"),
]
