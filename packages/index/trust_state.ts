import { decodeBase64, encodeBase64 } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { type Database, readTrustRecord, type Store, writeTrustRecord } from "@peipkg/store"
import { locked, type Root, withStore } from "@peipkg/store/service"
import {
  CONVENTIONAL_INDEXES,
  type Descriptor,
  EMPTY_RING,
  type Floor,
  type IndexKind,
  type KeyHistory,
  NO_FLOOR,
} from "@peipkg/trust"
import * as Effect from "effect/Effect"

/** All that is remembered of one repository. */
export interface TrustState extends KeyHistory {
  readonly floor: Floor
  /** When a refresh last brought a new index. */
  readonly refreshedAt: number | null
  /** The anchors that this trust grew from; unknown where the Go tool established it. */
  readonly anchors: readonly string[] | undefined
  /** Every key that it has had, so that what a former one signed is not taken for an orphan. */
  readonly formerKeys: readonly string[]
  /** Whether plain HTTP was allowed when that was last audited. */
  readonly insecure: boolean | undefined
  /** The descriptor's own name for the repository, which its indexes must repeat. */
  readonly declaredName: string | undefined
  readonly indexes: Descriptor["indexes"]
  readonly hashStores: readonly string[]
  readonly archiveFloor: Floor
  /** The SHA-256 of each cached index's look-up table. */
  readonly tables: Readonly<Partial<Record<IndexKind, string>>>
}

export const NO_TRUST: TrustState = {
  ring: EMPTY_RING,
  floor: NO_FLOOR,
  refreshedAt: null,
  anchors: undefined,
  formerKeys: [],
  insecure: undefined,
  declaredName: undefined,
  indexes: CONVENTIONAL_INDEXES,
  hashStores: [],
  archiveFloor: NO_FLOOR,
  descriptorVersion: 0,
  retirements: {},
  tables: {},
}

/** The same keys, revocations and addresses, as if no index or descriptor had ever been seen. */
export function withoutFreshness(state: TrustState): TrustState {
  const { floor, archiveFloor, refreshedAt, descriptorVersion, tables } = NO_TRUST
  return { ...state, floor, archiveFloor, refreshedAt, descriptorVersion, tables }
}

/** Failures that only mean this process cannot store what it has verified. */
const CANNOT_STORE = ["locked", "permission-denied", "read-only-filesystem", "no-space"]

/** Stores something under the lock, if this process can. A query or a dry run works without. */
export function ifWritable(work: (store: Store) => void): Effect.Effect<void, PeipkgError, Root> {
  return Effect.catch(locked(withStore(work)), (error) =>
    CANNOT_STORE.includes(error.code) ? Effect.void : Effect.fail(error),
  )
}

/** The JSON of `ext_repository.state`. It is a stored format: add keys, and change none. */
interface Extra {
  readonly revoked: readonly string[]
  readonly anchors: readonly string[] | undefined
  readonly former_keys: readonly string[]
  readonly insecure: boolean | undefined
  readonly declared_name: string | undefined
  readonly indexes: Descriptor["indexes"]
  readonly hash_stores: readonly string[]
  readonly active: { readonly version: number; readonly digest: string | undefined }
  readonly archive: {
    readonly version: number
    readonly generated_at: number
    readonly digest: string | undefined
    /** Earlier releases reuse a cached archive index while this is the active one's version. */
    readonly fetched_at_version: number
  }
  readonly descriptor_version?: number
  readonly retirements?: TrustState["retirements"]
  readonly tables?: TrustState["tables"]
}

export function readTrustState(db: Database, name: string): TrustState | undefined {
  const record = readTrustRecord<Extra>(db, name)
  if (record === undefined) return undefined
  const { indexVersion: version, generatedAt, refreshedAt, extra } = record
  const keys = record.keys.map(({ public_key, ...key }) => ({
    ...key,
    publicKey: decodeBase64(public_key) ?? Uint8Array.of(),
  }))
  // The Go tool may have moved the floor on, and the digest belongs to one version only.
  const digest = extra?.active.version === version ? extra.active.digest : undefined
  const shared = {
    ring: { keys, revoked: extra?.revoked ?? [] },
    floor: { version, generatedAt, digest },
    refreshedAt,
  }
  if (extra === undefined)
    return { ...NO_TRUST, ...shared, formerKeys: keys.map(({ fingerprint }) => fingerprint) }
  const { archive } = extra
  return {
    ...shared,
    anchors: extra.anchors,
    formerKeys: extra.former_keys,
    insecure: extra.insecure,
    declaredName: extra.declared_name,
    indexes: extra.indexes,
    hashStores: extra.hash_stores,
    archiveFloor: {
      version: archive.version,
      generatedAt: archive.generated_at,
      digest: archive.digest,
    },
    descriptorVersion: extra.descriptor_version ?? 0,
    retirements: extra.retirements ?? {},
    tables: extra.tables ?? {},
  }
}

export function writeTrustState(db: Database, name: string, state: TrustState): void {
  const { ring, floor, archiveFloor } = state
  const extra: Extra = {
    revoked: ring.revoked,
    anchors: state.anchors,
    former_keys: [
      ...new Set([...state.formerKeys, ...ring.keys.map(({ fingerprint }) => fingerprint)]),
    ],
    insecure: state.insecure,
    declared_name: state.declaredName,
    indexes: state.indexes,
    hash_stores: state.hashStores,
    active: { version: floor.version, digest: floor.digest },
    archive: {
      version: archiveFloor.version,
      generated_at: archiveFloor.generatedAt,
      digest: archiveFloor.digest,
      fetched_at_version: archiveFloor.version,
    },
    descriptor_version: state.descriptorVersion,
    retirements: state.retirements,
    tables: state.tables,
  }
  const keys = ring.keys.map(({ fingerprint, publicKey, status, valid_until }) => ({
    fingerprint,
    public_key: encodeBase64(publicKey),
    status,
    valid_until,
  }))
  writeTrustRecord(db, name, {
    indexVersion: floor.version,
    generatedAt: floor.generatedAt,
    refreshedAt: state.refreshedAt,
    keys,
    extra,
  })
}
