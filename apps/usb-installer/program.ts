import {
  ANCHOR,
  AUTHORISE,
  type Command,
  type Invocation,
  mediumLines,
  PEIPKG,
  type Program,
  UsageError,
  YES,
} from "@peipkg/cli"
import { toPeipkgError } from "@peipkg/errors"
import { type Advice, adviceFor, PROGRAM } from "./advice.ts"
import { ownScript } from "./own_script.ts"
import { IMAGE_ANCHORS, throughMedium, trustOptions } from "./through_medium.ts"

/** Every verb of these sections makes sense offline, and of the others, these few. */
const SECTIONS = ["Changing the system", "Looking at it", "Keeping it sound"]
const FURTHER = ["repo list", "repo set", "repo remove", "inspect", "sbom"]

/** The verbs that take packages from the medium. */
const BRINGING = ["install", "upgrade", "downgrade", "reinstall", "undo", "repair"]

/** Tells the operator what is on the medium, how old it is, and what it is about to work on. */
async function introduce(directory: string, { args, terminal, options, system }: Invocation) {
  if (args.has("json")) return
  const target = await system()
  const medium = await target.media.describe(directory, options)
  const state = await target.list(options).then(
    ({ length }) => (length === 0 ? "no packages yet" : `${length} installed`),
    () => "its database cannot be read",
  )
  terminal.print([
    `Medium ${directory}`,
    ...mediumLines(medium).map((line) => `  ${line}`),
    `Target ${target.root} (${state})`,
    "",
  ])
}

function withDefaultNames(install: Command, directory: string): Command {
  return {
    ...install,
    operands: "[NAME|FILE...]",
    summary: "Install the named packages, or what the medium was made for",
    example: 'install --anchor "$FINGERPRINT"',
    async run(invocation) {
      const { args, options, system, terminal } = invocation
      if (args.operands.length > 0) return await install.run(invocation)
      const { requested } = await (await system()).media.describe(directory, options)
      if (requested.length === 0) {
        const hint = `Name packages, or run \`${PROGRAM} repair\`.`
        throw new UsageError("usage", "this medium was made for a system, not for names", { hint })
      }
      for (const wish of requested.filter((each) => /[<>=]/.test(each))) {
        const message = `the medium's unsigned table of contents limits the version: ${wish}`
        terminal.report({ type: "warning", code: "medium-not-current", message })
      }
      args.operands.push(...requested)
      return await install.run(invocation)
    },
  }
}

/** A verb of peipkg's, working from the medium, and speaking of this program. */
function atTheStick(command: Command, directory: string, advice: Advice): Command {
  // One set of flags should serve every verb.
  const flags = [ANCHOR, IMAGE_ANCHORS, AUTHORISE, YES, ...(command.flags ?? [])]
  return {
    ...command,
    flags: [...new Map(flags.map((flag) => [flag.name, flag])).values()],
    details: command.details && advice.message(command.details),
    example: `--root /mnt/target ${command.example}`,
    async run(given) {
      const invocation: Invocation = {
        ...given,
        system: async () => throughMedium(await given.system(), directory, trustOptions(given)),
        options: {
          ...given.options,
          onProgress: (report) =>
            given.terminal.report(
              report.type === "warning"
                ? { ...report, message: advice.message(report.message) || report.message }
                : report,
            ),
        },
      }
      try {
        if (BRINGING.includes(command.name)) await introduce(directory, invocation)
        const result = await command.run(invocation)
        if (result === undefined) return result
        const note = result.note && (advice.message(result.note) || undefined)
        return { ...result, lines: result.lines.map(advice.renamed), note }
      } catch (thrown) {
        throw advice.error(toPeipkgError(thrown))
      }
    },
  }
}

/** `script` is the path of the medium's own installer script, if it has one. */
export function installerProgram(directory: string, script: string | undefined): Program {
  const offered = Object.entries(PEIPKG.sections).flatMap(([heading, commands]) =>
    commands
      .filter(({ name }) => SECTIONS.includes(heading) || FURTHER.includes(name))
      .map((command) => ({ heading, command })),
  )
  const advice = adviceFor(offered.map(({ command }) => command.name))
  function adapted(command: Command): Command {
    if (command.name === "upgrade")
      return { ...command, details: "The versions come from the medium." }
    if (command.name !== "install") return command
    return script ? ownScript(command, directory, script) : withDefaultNames(command, directory)
  }
  const sections: Record<string, Command[]> = {}
  for (const { heading, command } of offered)
    (sections[heading] ??= []).push(atTheStick(adapted(command), directory, advice))
  return {
    name: PROGRAM,
    summary: "Install, upgrade and repair a system from this medium, with no network",
    // Without it the target would be the rescue system itself.
    flags: PEIPKG.flags.map((flag) =>
      flag.name === "root"
        ? { ...flag, value: "TARGET", required: true, help: "Where the target system is mounted" }
        : flag,
    ),
    sections,
    fallback: Object.values(sections)
      .flat()
      .find(({ passThrough }) => passThrough),
  }
}
