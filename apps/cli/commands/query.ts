import type { Command } from "../program.ts"
import { HISTORY } from "./history.ts"
import { INFO } from "./info.ts"
import { LIST, SEARCH } from "./list.ts"

export const QUERY_COMMANDS: readonly Command[] = [
  LIST,
  INFO,
  {
    name: "files",
    operands: "NAME",
    summary: "List the paths that a package owns",
    example: "files plumd",
    query: true,
    async run({ args, options, system }) {
      const files = await (await system()).files(args.at(0), options)
      return { json: files, lines: files.map(({ path }) => path) }
    },
  },
  {
    name: "owns",
    operands: "PATH",
    summary: "Name the package that owns a path",
    example: "owns /usr/bin/plumd",
    query: true,
    async run({ args, options, system }) {
      const owners = await (await system()).owns(args.at(0), options)
      return { json: owners, lines: owners.packages }
    },
  },
  {
    name: "why",
    operands: "NAME",
    summary: "Say why a package is installed",
    example: "why libpear",
    query: true,
    async run({ args, options, system }) {
      const why = await (await system()).why(args.at(0), options)
      const chains = why.chains
        .filter(({ length }) => length > 1)
        .map((chain) => chain.join(" needs "))
      const lines = [...(why.explicit ? [`${why.name} was installed explicitly.`] : []), ...chains]
      return {
        json: why,
        lines:
          lines.length > 0
            ? lines
            : [
                `Nothing needs ${why.name}; \`peipkg autoremove\` removes it, unless it is held or critical.`,
              ],
      }
    },
  },
  SEARCH,
  HISTORY,
]
