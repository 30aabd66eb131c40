import { CHANGE_COMMANDS } from "./commands/change.ts"
import { COMPOSE_COMMANDS } from "./commands/compose.ts"
import { MAINTAIN_COMMANDS } from "./commands/maintain.ts"
import { MEDIA_COMMANDS } from "./commands/media.ts"
import { PACKAGING_COMMANDS } from "./commands/packaging.ts"
import { PUBLISH_COMMANDS } from "./commands/publish.ts"
import { QUERY_COMMANDS } from "./commands/query.ts"
import { REPO_COMMANDS } from "./commands/repo.ts"
import { RUN } from "./commands/run.ts"
import { SCHEMA } from "./commands/schema.ts"
import { SITE } from "./commands/site.ts"
import { GLOBAL_FLAGS } from "./flags.ts"
import type { Command, Program } from "./program.ts"

const COMPLETIONS: Command = {
  name: "completions",
  operands: "SHELL",
  choices: ["bash", "zsh", "fish"],
  summary: "Print completions for bash, zsh or fish",
  details:
    "Load them with `source <(peipkg completions bash)`, the same for zsh, or `peipkg completions fish | source`.",
  example: "completions bash",
  query: true,
  async run({ args, program }) {
    const { completionScript } = await import("./completions.ts")
    const shell = args.at(0) as "bash" | "zsh" | "fish"
    const script = completionScript(program, shell)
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
    Publishing: [...PUBLISH_COMMANDS, SITE],
    "Declared systems": COMPOSE_COMMANDS,
    "Rescue media and scripts": [...MEDIA_COMMANDS, RUN, SCHEMA, COMPLETIONS],
  },
}
