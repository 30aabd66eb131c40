import type { ChangeOptions, Outcome, Plan, Request } from "@peipkg/sdk"
import { CHANGE_FLAGS, PUBLIC_KEYS, YES } from "../flags.ts"
import type { Command, Flag, Invocation, Result } from "../program.ts"
import { outcomeLines, planLines } from "../render_plan.ts"
import { transactionNumber } from "./history.ts"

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
    return {
      json: plan,
      lines: planLines(plan, options.authorise),
      failed: plan.unrepaired.length > 0,
    }
  }
  function confirm(plan: Plan): boolean | Promise<boolean> {
    if (!args.has("json") || !args.has("yes")) terminal.print(planLines(plan, options.authorise))
    return args.has("yes") || terminal.confirm("Proceed?")
  }
  const outcome = await target.change(request, {
    ...options,
    confirm,
    overwriteUnowned: args.has("overwrite-unowned"),
    ...(args.has("download-only") && { downloadOnly: true }),
  })
  return { json: outcome, lines: outcomeLines(outcome), failed: outcome.plan.unrepaired.length > 0 }
}

const DOWNLOAD_ONLY: Flag = {
  name: "download-only",
  help: "Fetch and verify into the cache, and stop; the same command then works offline",
}

const keysOf = ({ args }: Invocation): string[] | undefined =>
  args.has("key") ? [...args.all("key")] : undefined

function mark(kind: "explicit" | "auto", summary: string, example: string): Command {
  return {
    name: `mark ${kind}`,
    operands: "NAME...",
    summary,
    flags: [YES, ...CHANGE_FLAGS.filter(({ name }) => name === "dry-run")],
    example,
    run: (invocation) => runChange(invocation, { mark: { [kind]: invocation.args.operands } }),
  }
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
    flags: [...CHANGE_FLAGS, PUBLIC_KEYS, DOWNLOAD_ONLY],
    example: "install plumd",
    run: (invocation) =>
      runChange(invocation, { install: invocation.args.operands, keys: keysOf(invocation) }),
  },
  {
    name: "upgrade",
    operands: "[NAME...]",
    summary: "Upgrade the named packages, or all",
    details: "It uses the cached indexes, so run refresh first.",
    flags: [...CHANGE_FLAGS, DOWNLOAD_ONLY],
    example: "upgrade --dry-run",
    run: (invocation) => runChange(invocation, { upgrade: invocation.args.operands }),
  },
  {
    name: "downgrade",
    operands: "NAME VERSION",
    summary: "Go back to an older version, from the cache or the archive index",
    flags: CHANGE_FLAGS,
    example: "downgrade plumd 0.9.4-2 --authorise downgrade",
    run: (invocation) =>
      runChange(invocation, {
        downgrade: { name: invocation.args.at(0), version: invocation.args.at(1) },
      }),
  },
  {
    name: "reinstall",
    operands: "NAME|FILE...",
    summary: "Install packages again at the same version",
    details:
      "It takes the repository's build of that version, or the file's, even if that is another build than the installed one.",
    flags: [...CHANGE_FLAGS, PUBLIC_KEYS],
    example: "reinstall plumd",
    run: (invocation) =>
      runChange(invocation, { reinstall: invocation.args.operands, keys: keysOf(invocation) }),
  },
  mark("explicit", "Keep packages even when nothing needs them", "mark explicit libpear"),
  mark("auto", "Let autoremove take packages once nothing needs them", "mark auto libpear"),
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
    run: (invocation) => {
      const [id] = invocation.args.operands
      return runChange(invocation, { undo: id === undefined ? "last" : transactionNumber(id) })
    },
  },
  holding("hold", "Keep a package at its version", "is held at its version"),
  holding("unhold", "Let a held package change again", "is no longer held"),
]
