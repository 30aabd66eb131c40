import { SCHEMA_NAMES, type SchemaName } from "@peipkg/sdk/kinds"
import type { Command } from "../program.ts"

export const SCHEMA: Command = {
  name: "schema",
  operands: "NAME",
  choices: SCHEMA_NAMES,
  summary: "Print the JSON Schema of a kind of file, for an editor",
  details: `NAME is one of ${SCHEMA_NAMES.join(", ")}.`,
  example: "schema manifest",
  query: true,
  async run({ args, terminal, options, system }) {
    terminal.printJson(await (await system()).schema(args.at(0) as SchemaName, options))
    return undefined
  },
}
