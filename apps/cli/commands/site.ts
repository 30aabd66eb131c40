import { join } from "node:path"
import type { Command } from "../program.ts"

export const SITE: Command = {
  name: "publish site",
  operands: "DIR",
  summary: "Put a catalogue page in a repository",
  details:
    "The page reads the signed indexes in the browser, so it is always as current as they are.",
  example: "publish site repo",
  async run({ args, options, system }) {
    return {
      json: await (await system()).publish.site(args.at(0), options),
      lines: [
        `Wrote ${join(args.at(0), "index.html")}. It works once a web server serves the repository.`,
      ],
    }
  },
}
