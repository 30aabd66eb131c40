import type { MediumInfo } from "@peipkg/sdk"
import { formatBytes, formatDuration, plural } from "@peipkg/text"
import { ANCHOR, AUTHORISE, YES } from "../flags.ts"
import type { Command, Flag } from "../program.ts"
import { fields } from "../terminal/layout.ts"

export function mediumLines(medium: MediumInfo): string[] {
  const { requested, builds, architecture, packages, size, repositories, script } = medium
  const age = (milliseconds: number): string =>
    milliseconds < 0 ? "which is later than the clock" : `${formatDuration(milliseconds)} old`
  const installed = builds.length > 0 ? [plural(builds.length, "installed build")] : []
  const processor = medium.installer_architecture ?? architecture
  return fields({
    "Made for": `${[...requested, ...installed].join(", ") || "nothing"} (${architecture})`,
    Holds: `${plural(packages.length, "package")}, ${formatBytes(size)}`,
    ...Object.fromEntries(
      repositories.flatMap(({ name, base_url, priority, generated_at, age_seconds }) => [
        [`From ${name}`, `${base_url}, at priority ${priority}`],
        [`Index of ${name}`, `${generated_at}, ${age(age_seconds * 1000)}`],
      ]),
    ),
    Installer: processor === architecture ? undefined : `runs on ${processor} only`,
    Script: script ? "its own, in place of install" : undefined,
  })
}

const SCRIPT: Flag = {
  name: "script",
  value: "FILE",
  help: "The SDK script that the installer runs in place of install",
}

const INCLUDE: Flag = {
  name: "include",
  value: "DIR",
  repeatable: true,
  help: "A directory of the script's own files",
}

const FOR: Flag = {
  name: "for",
  value: "ROOT",
  repeatable: true,
  help: "Also carry the exact builds that this root has installed",
}

const CREATE: Command = {
  name: "media create",
  operands: "DIR [NAME...]",
  summary: "Write or update a rescue medium",
  details:
    "It holds the packages with their dependencies, the repositories' signed documents, and the installer peipkg-usb. Name a package twice, as NAME and NAME=VERSION, to carry both versions. With no names, a medium keeps what it was made for.",
  flags: [FOR, SCRIPT, INCLUDE, AUTHORISE, YES],
  example: "media create stick plumd",
  async run({ args, options, system }) {
    const [directory, { media }] = [args.at(0), await system()]
    const medium = await media.create(directory, args.operands.slice(1), {
      ...options,
      for: args.all("for"),
      script: args.text("script"),
      include: args.all("include"),
    })
    const use =
      medium.requested.length > 0 || medium.script
        ? `Install with: ${directory}/peipkg-usb --root TARGET install --anchor FINGERPRINT`
        : `Repair with: ${directory}/peipkg-usb --root TARGET repair`
    const dropped = medium.dropped.map((label) => `Dropped ${label}.`)
    return { json: medium, lines: [...dropped, ...mediumLines(medium), use] }
  },
}

const VERIFY: Command = {
  name: "media verify",
  operands: "DIR",
  summary: "Check a medium's content and its installer",
  details:
    "Run it on a machine that you trust. Keys come from --anchor, or from this system's repositories.",
  flags: [ANCHOR, SCRIPT, INCLUDE],
  example: "media verify stick",
  async run({ args, options, system }) {
    const { media } = await system()
    const medium = await media.verify(args.at(0), {
      ...options,
      anchors: args.all("anchor"),
      script: args.text("script"),
      include: args.all("include"),
    })
    const unlisted = medium.unlisted.map(
      (label) => `No index lists ${label}; it serves only a system that installed that very file.`,
    )
    const { length } = medium.not_current
    const reservation = `, but ${plural(length, "package")} on it ${length === 1 ? "is" : "are"} not current`
    const verdict = `Its content and its installer are intact${length > 0 ? reservation : ""}.`
    return { json: medium, lines: [...mediumLines(medium), ...unlisted, verdict] }
  },
}

export const MEDIA_COMMANDS: readonly Command[] = [CREATE, VERIFY]
