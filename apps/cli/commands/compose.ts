import type { Locked, Plan } from "@peipkg/sdk"
import { plural } from "@peipkg/text"
import { UsageError } from "../errors.ts"
import { AUTHORISE, CHANGE_FLAGS } from "../flags.ts"
import type { Command, Invocation, Result } from "../program.ts"
import { outcomeLines, planLines } from "../render_plan.ts"
import { columns } from "../terminal/layout.ts"

const FORMATS = ["dir", "tar", "cpio", "oci"] as const
const SYNC_FLAGS = ["yes", "dry-run", "authorise", "overwrite-unowned", "allow-critical"]

function packageLines({ packages }: Locked): string[] {
  return columns(
    packages.map(({ name, version, source }) => [name, version, source]),
    "  ",
  )
}

async function runSync({ args, terminal, options, system }: Invocation): Promise<Result> {
  const dryRun = args.has("dry-run")
  function confirm(plan: Plan): boolean | Promise<boolean> {
    if (!args.has("json") || !args.has("yes")) terminal.print(planLines(plan, options.authorise))
    return args.has("yes") || terminal.confirm("Proceed?")
  }
  const synced = await (
    await system()
  ).sync(args.at(0), {
    ...options,
    confirm,
    dryRun,
    locked: args.has("locked"),
    overwriteUnowned: args.has("overwrite-unowned"),
    allowCritical: args.has("allow-critical") || undefined,
  })
  const { plan, repositories, files, txn_id, set_aside } = synced
  const others = [
    ...repositories.map((name) => `${dryRun ? "Would set up" : "Set up"} the repository ${name}.`),
    ...files.map((path) => `${dryRun ? "Would write" : "Wrote"} ${path}`),
    ...(txn_id === null ? set_aside : []).map((path) => `Set the earlier file aside, as ${path}`),
  ]
  const packages = dryRun ? planLines(plan, options.authorise) : outcomeLines(synced)
  const idle = plan.operations.length + plan.marks.length === 0
  return {
    json: dryRun ? { ...plan, repositories, files } : synced,
    lines: idle && others.length > 0 ? others : [...others, ...packages],
  }
}

async function runBuild({ args, options, system }: Invocation): Promise<Result> {
  const [locked, update] = [args.has("locked"), args.has("update")]
  if (locked && update) throw new UsageError("usage", "give --locked or --update, not both")
  const built = await (
    await system()
  ).compose.build(args.at(0), {
    ...options,
    out: args.text("out") ?? "",
    format: FORMATS.find((format) => format === args.text("format")),
    locked,
    update,
  })
  const { out, digest, packages, lock, lock_written, pending_effects } = built
  const pending = `Left for \`peipkg recover\` on the system itself: ${pending_effects.join(", ")}.`
  return {
    json: built,
    lines: [
      ...(lock_written ? [...packageLines(built), `Wrote ${lock}`] : []),
      ...(pending_effects.length > 0 ? [pending] : []),
      `Built ${out} from ${plural(packages.length, "package")}.`,
      ...(digest === null ? [] : [digest]),
    ],
  }
}

export const COMPOSE_COMMANDS: readonly Command[] = [
  {
    name: "sync",
    operands: "FILE",
    summary: "Make this root what a system file declares",
    details:
      "It adds the file's repositories, then installs, moves and removes packages in one transaction.",
    flags: [
      { name: "locked", help: "Take exactly the builds in the file's lock" },
      ...CHANGE_FLAGS.filter(({ name }) => SYNC_FLAGS.includes(name)),
    ],
    example: "sync system.toml --dry-run",
    run: runSync,
  },
  {
    name: "compose lock",
    operands: "FILE",
    summary: "Resolve a system file, and pin its packages in a lock",
    flags: [
      { name: "output", aliases: ["o"], value: "LOCK", help: "Write here, not beside the file" },
      { name: "dry-run", help: "Show the packages, and write nothing" },
      AUTHORISE,
    ],
    example: "compose lock system.toml",
    async run({ args, options, system }) {
      const given = { ...options, output: args.text("output"), dryRun: args.has("dry-run") }
      const locked = await (await system()).compose.lock(args.at(0), given)
      const ending = `${given.dryRun ? "Would write" : "Wrote"} ${locked.lock}`
      return { json: locked, lines: [...packageLines(locked), ending] }
    },
  },
  {
    name: "compose build",
    operands: "FILE",
    summary: "Build a reproducible image of a system file",
    details: "It uses the file's lock, and writes one if there is none.",
    flags: [
      { name: "out", value: "PATH", required: true, help: "Where the image goes; it must be new" },
      { name: "format", value: "FORMAT", choices: FORMATS, help: "What to make; by default dir" },
      { name: "locked", help: "Fail if there is no lock" },
      { name: "update", help: "Resolve again, and replace the lock" },
      AUTHORISE,
    ],
    example: "compose build system.toml --out system.tar --format tar",
    run: runBuild,
  },
  {
    name: "sbom",
    operands: "",
    summary: "Print the installed packages as SPDX 2.3 JSON",
    example: "sbom",
    query: true,
    async run({ options, system, terminal }) {
      terminal.printJson(await (await system()).sbom(options))
      return undefined
    },
  },
]
