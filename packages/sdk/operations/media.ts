import { lazy } from "./lazy.ts"

const media = () => import("@peipkg/media")
const queries = () => import("../medium_queries.ts")

export const MEDIA = {
  media: {
    /** Writes a medium with these packages and their dependencies, and checks it. With no names, it updates one. */
    create: lazy(async () => (await media()).create),
    /** Reads a medium's table of contents, and checks nothing. */
    describe: lazy(async () => (await media()).describe),
    /** Checks a medium's content and installer, trusting this root's repositories and `anchors`. */
    verify: lazy(async () => (await media()).verify),
    /** Adds or refreshes each of the medium's repositories whose key is trusted, to use with `mediumPlugin`. */
    trust: lazy(async () => (await media()).trust),
    /** Like `plan`, from the medium alone. */
    plan: lazy(async () => (await media()).plan),
    /** Like `change`, from the medium alone. */
    change: lazy(async () => (await media()).change),
    /** Like `rebuild`, from the medium alone. */
    rebuild: lazy(async () => (await media()).rebuild),
    /** Like `available`, from the medium alone. */
    available: lazy(async () => (await queries()).available),
    /** Like `upgradable`, from the medium alone. */
    upgradable: lazy(async () => (await queries()).upgradable),
    /** Like `search`, from the medium alone. */
    search: lazy(async () => (await queries()).search),
    /** Like `show`, from the medium alone. */
    show: lazy(async () => (await queries()).show),
  },
}
