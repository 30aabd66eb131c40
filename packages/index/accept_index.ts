import { sha256Hex, toHex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { CachedDocument, HashedDocument } from "@peipkg/store"
import {
  checkExpected,
  type Entries,
  entriesOf,
  type Floor,
  type IndexHeader,
  type IndexKind,
  IndexTable,
  raiseFloor,
  tabulate,
} from "@peipkg/trust"
import { verifyServed } from "./documents.ts"
import type { Repository } from "./repository.ts"
import type { TrustState } from "./trust_state.ts"

export interface AcceptedIndex {
  readonly index: IndexHeader
  readonly entries: Entries
  readonly floor: Floor
  /** Whether a key that descends from an anchor signed it. */
  readonly authentic: boolean
  /** As it was served, with its look-up table. */
  readonly served: CachedDocument
  readonly tableHash: string
}

/**
 * Signature first, so that nothing unverified is parsed; then the schema; then the floor.
 *
 * A cached look-up table spares the parsing, if the database holds its hash and it was made from
 * these very bytes. Any other table is made again, so no change to it can change a result.
 */
export function acceptIndex(
  repository: Repository,
  state: TrustState,
  kind: IndexKind,
  document: HashedDocument,
  now: number,
): AcceptedIndex {
  const [{ file, limits }, { content, ...beside }] = [repository, document]
  const signer = verifyServed(repository, `the ${kind} index`, document, state.ring, now)
  const [digest, expected] = [toHex(content.digest), { kind, repo: state.declaredName }]

  const withHash = (table: Uint8Array) => ({ table, hash: sha256Hex(nodeCrypto, table) })
  const cached = document.table && withHash(document.table)
  const reused =
    cached && cached.hash === state.tables[kind] && IndexTable.isFor(cached.table, digest, limits)
  const { table, hash } = reused
    ? cached
    : withHash(tabulate(content.whole(), digest, expected, limits))
  const lookup = new IndexTable(table)
  checkExpected(lookup.header, expected)

  const earlier = kind === "active" ? state.floor : state.archiveFloor
  const entries = entriesOf((start, end) => content.read(start, end), lookup, limits)
  return {
    index: lookup.header,
    entries,
    floor: raiseFloor(earlier, lookup.header, digest, file.min_index_version),
    authentic: signer !== undefined && file.trust_anchors.length > 0,
    served: {
      ...beside,
      table,
      get bytes() {
        return content.whole()
      },
    },
    tableHash: hash,
  }
}
