import { lazy } from "./lazy.ts"

const queries = () => import("../queries.ts")
const offered = () => import("../available.ts")

export const QUERIES = {
  /** The installed packages, by name: all, or those that match `pattern`. */
  list: lazy(async () => (await queries()).list),
  /** What the cached indexes offer, by name. */
  available: lazy(async () => (await offered()).available),
  /** The newer versions that the cached indexes offer of installed packages, and the packages that replace one. */
  upgradable: lazy(async () => (await offered()).upgradable),
  /** An installed package. */
  info: lazy(async () => (await queries()).info),
  /** A package, installed or not, with each version that a repository offers. */
  show: lazy(async () => (await import("../show.ts")).show),
  /** What an installed package owns. Paths start at the root. */
  files: lazy(async () => (await queries()).files),
  owns: lazy(async () => (await queries()).owns),
  why: lazy(async () => (await queries()).why),
  /** Transactions, newest first: `limit` of them, the one numbered `id`, or all. */
  history: lazy(async () => (await queries()).history),
  /** Looks in the names, descriptions and provided names of the cached indexes. */
  search: lazy(async () => (await offered()).search),
  /** The JSON Schema of a kind of file, for editors and validators. */
  schema: lazy(async () => (await import("../json_schema.ts")).schema),
}
