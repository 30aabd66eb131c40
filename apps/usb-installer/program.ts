import {
  ANCHOR,
  askAbout,
  AUTHORISE,
  CHANGE_FLAGS,
  type Changer,
  type Command,
  type Flag,
  GLOBAL_FLAGS,
  hostScript,
  type Invocation,
  mediumLines,
  type Program,
  RECOVER,
  REPAIR,
  runChange,
  VERIFY,
  YES,
} from "@peipkg/cli"
import type { ElevatedAct, MediumInfo, MediumOptions, Request } from "@peipkg/sdk"

const IMAGE_ANCHORS: Flag = {
  name: "image-anchors",
  value: "FILE",
  help: "The rescue image's anchors (/conf/peipkg/official.anchors)",
}
const TRUST_FLAGS = [ANCHOR, IMAGE_ANCHORS]
/** A script makes its own plans. */
const PLANNING = ["dry-run", "cascade", "allow-critical"]

function trustOptions({ args, options }: Invocation): MediumOptions {
  return { ...options, anchors: args.all("anchor"), imageAnchors: args.text("image-anchors") }
}

/** Tells the operator what is on the medium, how old it is, and what it is about to work on. */
async function introduce(
  directory: string,
  { args, terminal, options, system }: Invocation,
): Promise<MediumInfo> {
  const target = await system()
  const [medium, installed] = [
    await target.media.describe(directory, options),
    await target.list(options),
  ]
  const state = installed.length === 0 ? "no packages yet" : `${installed.length} installed`
  if (!args.has("json"))
    terminal.print([
      `Medium ${directory}`,
      ...mediumLines(medium).map((line) => `  ${line}`),
      `Target ${target.root} (${state})`,
      "",
    ])
  return medium
}

async function changeFromMedium(
  directory: string,
  invocation: Invocation,
  request: Request,
): ReturnType<typeof runChange> {
  const [{ media }, trust] = [await invocation.system(), trustOptions(invocation)]
  const changer: Changer = {
    plan: (wanted, options) => media.plan(directory, wanted, { ...trust, ...options }),
    change: (wanted, options) => media.change(directory, wanted, { ...trust, ...options }),
  }
  return await runChange(invocation, request, changer)
}

/** The medium's own script gets the target as its root, and the medium as its only transport. */
async function runOwnScript(
  directory: string,
  script: string,
  invocation: Invocation,
): Promise<undefined> {
  const { args, plugins, system, terminal } = invocation
  const [{ mediumPlugin }, target] = [await import("@peipkg/sdk"), await system()]
  const { authorise = [], signal } = invocation.options
  const granted = new Set(authorise)
  async function authoriser(act: ElevatedAct): Promise<boolean> {
    if (!granted.has(act.kind) && !(await askAbout(terminal, act))) return false
    // The medium's age is put to the operator once, although the script's plans meet it again.
    if (act.kind === "stale" || act.kind === "clock") granted.add(act.kind)
    return true
  }
  await target.media.trust(directory, { ...trustOptions(invocation), authoriser })
  return await hostScript(script, args.operands, {
    defaults: { root: target.root, plugins: [...plugins, mediumPlugin(directory)], authoriser },
    signal,
    overwriteUnowned: args.has("overwrite-unowned"),
  })
}

/** `script` is the path of the medium's own installer script, if it has one. */
export function installerProgram(directory: string, script: string | undefined): Program {
  const install: Command = {
    name: "install",
    operands: "[NAME...]",
    summary: script
      ? "Run this medium's own installer script"
      : "Install the named packages, or what the medium was made for",
    flags: [
      ...TRUST_FLAGS,
      ...CHANGE_FLAGS.filter(({ name }) => !script || !PLANNING.includes(name)),
    ],
    example: '--root /mnt/target install --anchor "$FINGERPRINT"',
    async run(invocation) {
      const { requested } = await introduce(directory, invocation)
      const { operands } = invocation.args
      if (script !== undefined) return await runOwnScript(directory, script, invocation)
      return await changeFromMedium(directory, invocation, {
        install: operands.length > 0 ? operands : requested,
      })
    },
  }
  const fromMedium = (name: "upgrade" | "repair", summary: string): Command => ({
    name,
    operands: "[NAME...]",
    summary,
    flags: [...TRUST_FLAGS, ...CHANGE_FLAGS],
    example: `--root /mnt/target ${name}`,
    async run(invocation) {
      await introduce(directory, invocation)
      return await changeFromMedium(directory, invocation, { [name]: invocation.args.operands })
    },
  })
  // These two need nothing from the medium, but one set of flags should serve every verb.
  const onTarget = (command: Command): Command => ({
    ...command,
    flags: [...new Set([...(command.flags ?? []), ANCHOR, AUTHORISE, YES])],
    example: `--root /mnt/target ${command.name}`,
  })
  return {
    name: "peipkg-usb",
    summary: "Install, upgrade and repair a system from this medium, with no network",
    // Without it the target would be the rescue system itself.
    flags: GLOBAL_FLAGS.map((flag) =>
      flag.name === "root"
        ? { ...flag, value: "TARGET", required: true, help: "Where the target system is mounted" }
        : flag,
    ),
    sections: {
      Verbs: [
        install,
        fromMedium("upgrade", "Upgrade the target to the medium's versions"),
        fromMedium("repair", REPAIR.summary),
        onTarget(VERIFY),
        onTarget(RECOVER),
      ],
    },
    fallback: script === undefined ? undefined : install,
  }
}
