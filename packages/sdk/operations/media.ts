import { callback, type Check, later, options, strings } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"

const { string, boolean } = is
const media = () => import("@peipkg/media")
const NONE = { options: options() }
const APPLY = { overwriteUnowned: boolean }
const CHANGE = { ...APPLY, confirm: callback }
const MEDIUM = {
  anchors: strings,
  imageAnchors: ((value, place) => value === false || string(value, place)) as Check,
}

export const MEDIA = {
  media: {
    /** Writes or updates a medium with these packages and their dependencies, then proves it. */
    create: operation(async () => (await media()).create, {
      directory: string,
      names: strings,
      options: options({ script: string, partBytes: is.integer(1, 2 ** 32 - 1) }),
    }),
    /** Reads a medium's table of contents, and checks nothing. */
    describe: operation(async () => plain((await media()).describe), {
      directory: string,
      ...NONE,
    }),
    /** Checks a medium's content and installer, trusting this root's repositories and `anchors`. */
    verify: operation(async () => (await media()).verify, {
      directory: string,
      options: options({ anchors: strings, script: string }),
    }),
    /** Like `plan`, from the medium alone. */
    plan: operation(async () => (await media()).plan, {
      directory: string,
      request: later,
      options: options(MEDIUM),
    }),
    /** Like `change`, from the medium alone. */
    change: operation(async () => (await media()).change, {
      directory: string,
      request: later,
      options: options({ ...MEDIUM, ...CHANGE }),
    }),
    /** Adds or refreshes each of the medium's repositories that something vouches for, to use with `mediumPlugin`. */
    trust: operation(async () => (await media()).trust, {
      directory: string,
      options: options(MEDIUM),
    }),
  },
}
