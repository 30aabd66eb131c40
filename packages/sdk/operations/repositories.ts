import { callback, fields, later, optional, options, strings } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"

const { string, boolean } = is
const repos = () => import("../repos.ts")
const NONE = { options: options() }
const NAME = { name: string, ...NONE }
const REPOSITORY = {
  name: string,
  url: string,
  anchors: strings,
  official: boolean,
  priority: later,
  policy: later,
  insecure: boolean,
  minIndexVersion: later,
}

export const REPOSITORIES = {
  repos: {
    /** Establishes trust in a repository from its anchors, and fetches its index. */
    add: operation(async () => (await repos()).add, {
      repository: fields(REPOSITORY, ["name", "url"]),
      options: options({ confirm: callback }),
    }),
    /** The configured repositories, the most trusted first. */
    list: operation(async () => plain((await repos()).list), NONE),
    /** Changes one key of a repository's `.repo` file. */
    set: operation(async () => plain((await repos()).set), {
      name: string,
      key: string,
      value: later,
      ...NONE,
    }),
    /** Forgets a repository. Its installed packages stay, as orphans. */
    remove: operation(async () => plain((await repos()).remove), NAME),
    /** Refreshes one repository, or all. Every one is tried; a failure has `refreshed` and `failures` in its details. */
    refresh: operation(async () => plain((await repos()).refresh), {
      name: optional(string),
      ...NONE,
    }),
  },
}
