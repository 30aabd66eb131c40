import { errnoOf, PeipkgError } from "@peipkg/errors"
import { Directory, type Syscalls } from "@peipkg/linux"
import { AUDIT_LOG, PLACES } from "./places.ts"

const CHANGE = /"type":"peipkg\.(?:install|upgrade|uninstall)".*"outcome":"success".*"txn_id":(\d+)/

/**
 * The last transaction that the root's audit log shows as committed; 0 if it shows none, or cannot be
 * read. Every release writes that log, so it tells of changes that the record does not.
 */
export function lastLoggedTransaction(sys: Syscalls, root: string): number {
  let [last, rest] = [0, ""]
  try {
    using top = Directory.open(sys, root)
    using log = top.descend(PLACES.log)
    for (const piece of log.pieces(AUDIT_LOG, new Uint8Array(2 ** 20))) {
      const lines = (rest + Buffer.from(piece).toString("latin1")).split("\n")
      rest = lines.pop() ?? ""
      for (const line of lines) last = Number(CHANGE.exec(line)?.[1]) || last
    }
  } catch (error) {
    if (!(error instanceof PeipkgError) && errnoOf(error) === undefined) throw error
  }
  return last
}
