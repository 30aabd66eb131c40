import { options } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { reading } from "@peipkg/plan/state"
import { type Transaction, transactions } from "@peipkg/store"
import * as queries from "../queries.ts"

const { string } = is
function history(
  given: CallOptions & { readonly limit?: number | undefined } = {},
): Operation<Transaction[]> {
  return call(
    given,
    reading((db) => transactions(db, given.limit ?? 0)),
  )
}

const NONE = { options: options() }
const NAME = { name: string, ...NONE }

export const QUERIES = {
  /** The installed packages, by name. */
  list: operation(() => plain(() => queries.list), NONE),
  info: operation(() => plain(queries.info), NAME),
  /** What an installed package owns. Paths start at the root. */
  files: operation(() => plain(queries.files), NAME),
  owns: operation(() => plain(queries.owns), { path: string, ...NONE }),
  why: operation(() => plain(queries.why), NAME),
  /** Transactions, newest first: `limit` of them, or all. */
  history: operation(() => history, { options: options({ limit: is.integer(0) }) }),
  /** Looks in the names, descriptions and provided names of the cached indexes. */
  search: operation(async () => plain((await import("../search.ts")).search), {
    term: string,
    ...NONE,
  }),
}
