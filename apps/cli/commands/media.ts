import type { MediumInfo } from "@peipkg/sdk"
import { formatBytes, formatDuration, plural } from "@peipkg/text"
import { ANCHOR, AUTHORISE, YES } from "../flags.ts"
import type { Command, Flag } from "../program.ts"
import { fields } from "../terminal/layout.ts"

export function mediumLines({
  requested,
  architecture,
  packages,
  size,
  repositories,
  script,
}: MediumInfo): string[] {
  const age = (milliseconds: number): string =>
    milliseconds < 0 ? "which is later than the clock" : `${formatDuration(milliseconds)} old`
  return fields({
    "Made for": `${requested.join(", ")} (${architecture})`,
    Holds: `${plural(packages.length, "package")}, ${formatBytes(size)}`,
    ...Object.fromEntries(
      repositories.flatMap(({ name, base_url, priority, generated_at, age_seconds }) => [
        [`From ${name}`, `${base_url}, at priority ${priority}`],
        [`Index of ${name}`, `${generated_at}, ${age(age_seconds * 1000)}`],
      ]),
    ),
    Script: script ? "its own, in place of install" : undefined,
  })
}

const SCRIPT: Flag = {
  name: "script",
  value: "FILE",
  help: "The SDK script that the installer runs in place of install",
}

export const MEDIA_COMMANDS: readonly Command[] = [
  {
    name: "media create",
    operands: "DIR NAME...",
    summary: "Write or update a rescue medium",
    details:
      "It holds the packages with their dependencies, the repositories' signed documents, and the installer peipkg-usb.",
    flags: [SCRIPT, AUTHORISE, YES],
    example: "media create stick plumd",
    async run({ args, options, system }) {
      const medium = await (
        await system()
      ).media.create(args.at(0), args.operands.slice(1), {
        ...options,
        script: args.text("script"),
      })
      return {
        json: medium,
        lines: [
          ...mediumLines(medium),
          `Install with: ${args.at(0)}/peipkg-usb --root TARGET install --anchor FINGERPRINT`,
        ],
      }
    },
  },
  {
    name: "media verify",
    operands: "DIR",
    summary: "Check a medium's content and its installer",
    details:
      "Run it on a machine that you trust. Keys come from --anchor, or from this system's repositories.",
    flags: [ANCHOR, SCRIPT],
    example: "media verify stick",
    async run({ args, options, system }) {
      const medium = await (
        await system()
      ).media.verify(args.at(0), {
        ...options,
        anchors: args.all("anchor"),
        script: args.text("script"),
      })
      return {
        json: medium,
        lines: [...mediumLines(medium), "Its content and its installer are intact."],
      }
    },
  },
]
