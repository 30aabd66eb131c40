import { quote } from "@peipkg/text"
import { CHANGE_COMMANDS } from "./commands/change.ts"
import { COMPOSE_COMMANDS } from "./commands/compose.ts"
import { MAINTAIN_COMMANDS } from "./commands/maintain.ts"
import { MEDIA_COMMANDS } from "./commands/media.ts"
import { PACKAGING_COMMANDS } from "./commands/packaging.ts"
import { PUBLISH_COMMANDS } from "./commands/publish.ts"
import { QUERY_COMMANDS } from "./commands/query.ts"
import { REPO_COMMANDS } from "./commands/repo.ts"
import { RUN } from "./commands/run.ts"
import { GLOBAL_FLAGS } from "./flags.ts"
import { type Command, type Program, UsageError } from "./program.ts"

const COMPLETIONS: Command = {
  name: "completions",
  operands: "SHELL",
  summary: "Print completions for bash, zsh or fish",
  details:
    "Load them with `source <(peipkg completions bash)`, the same for zsh, or `peipkg completions fish | source`.",
  example: "completions bash",
  query: true,
  async run({ args }) {
    const { completionScript, SHELLS } = await import("./completions.ts")
    const shell = SHELLS.find((each) => each === args.at(0))
    if (shell === undefined)
      throw new UsageError(
        "usage",
        `there are completions for ${SHELLS.join(", ")}, but not ${quote(args.at(0))}`,
      )
    const script = completionScript(PEIPKG, shell)
    return { json: { shell, script }, lines: script.split("\n") }
  },
}

export const PEIPKG: Program = {
  name: "peipkg",
  summary: "The Peios package manager",
  flags: GLOBAL_FLAGS,
  sections: {
    "Changing the system": CHANGE_COMMANDS,
    "Looking at it": QUERY_COMMANDS,
    "Keeping it sound": MAINTAIN_COMMANDS,
    Repositories: REPO_COMMANDS,
    "Packages and keys": PACKAGING_COMMANDS,
    Publishing: PUBLISH_COMMANDS,
    "Declared systems": COMPOSE_COMMANDS,
    "Rescue media and scripts": [...MEDIA_COMMANDS, RUN, COMPLETIONS],
  },
}
