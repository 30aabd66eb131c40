import { warn } from "@peipkg/audit"
import { sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { toPeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { checkLimit, DEFAULT_LIMITS as LIMITS, encodeJson } from "@peipkg/format"
import {
  DAY,
  type Descriptor,
  type IndexEntry,
  type IndexKind,
  type ListedKey,
  numberDescriptor,
  parseDescriptor,
  parseIndex,
  signDetached,
  tieToDescriptor,
} from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { nextDate, type Times } from "./dating.ts"
import { mergeEntries } from "./index_entries.ts"
import { remember } from "./memory.ts"
import { documentPath, type Publication } from "./publication.ts"
import {
  type Opened,
  openForSigning,
  ownFingerprint,
  type Publishing,
  requireActive,
  type Signing,
} from "./signing.ts"
import { keysOf } from "./trace.ts"

export interface Published {
  readonly name: string
  readonly index_version: number
  readonly packages: number
  readonly keys: readonly ListedKey[]
  /** The key that signs `repo.json`, which is the anchor that a new consumer needs. */
  readonly anchor: string
  /** Whether `repo.json` is now signed by another key than before. */
  readonly signer_changed?: boolean
}

export interface Revision {
  readonly descriptor: Descriptor
  /** What the indexes gain, which may be nothing. Left out, they are not signed anew. */
  readonly added?: readonly IndexEntry[] | undefined
}

type Pointer = Descriptor["indexes"][IndexKind]
const DESCRIPTOR: Pointer = { url: "repo.json", signature_url: "repo.json.sig" }

/** Refuses a descriptor that consumers would: one with too many keys or stores, say. */
export function encodeDescriptor(descriptor: Descriptor): Uint8Array {
  const bytes = encodeJson(descriptor)
  try {
    checkLimit(LIMITS, "descriptor_bytes", bytes.length, "repo.json")
    parseDescriptor(bytes)
    return bytes
  } catch (cause) {
    const hint = `Consumers accept a repository with a name, and at most ${LIMITS.keys} keys and ${LIMITS.hash_stores} hash stores.`
    throw toPeipkgError(cause).with({ hint })
  }
}

/** An unchanged descriptor keeps its signature, which more consumers know, until a month before that key expires. */
function keptSigner(
  before: Publication | undefined,
  descriptor: Descriptor,
  now: number,
): string | undefined {
  if (before?.descriptor !== descriptor) return undefined
  const key = keysOf(descriptor).find(({ fingerprint }) => fingerprint === before.descriptorSigner)
  const lasts = key?.status === "active" || Date.parse(key?.valid_until ?? "") > now + 31 * DAY
  return lasts ? before.descriptorSigner : undefined
}

/** The archive index and the active one, numbered above all that are known. */
const nextIndexes = Effect.fnUntraced(function* (
  { before, memory }: Opened<Publication | undefined>,
  descriptor: Descriptor,
  added: readonly IndexEntry[],
  times: Times,
) {
  const earlier = before === undefined ? [] : [before.archive, before.active]
  const index_version =
    Math.max(...[memory, ...earlier].map((each) => each?.index_version ?? 0)) + 1
  const { generated_at, warning } = nextDate(earlier, times)
  if (warning) yield* warn(...warning)
  const repo = descriptor.repo.name
  return yield* Effect.forEach(["archive", "active"] satisfies IndexKind[], (kind) =>
    attempt(() => {
      const header = {
        schema_version: 1,
        repo,
        kind,
        index_version,
        generated_at,
        ...tieToDescriptor(descriptor),
      }
      // Read as a consumer will, so that no new entry passes one of their limits.
      parseIndex(
        encodeJson({ ...header, packages: mergeEntries(kind, undefined, added) }),
        { kind, repo },
        LIMITS,
      )
      const packages = mergeEntries(kind, before?.[kind], added)
      const bytes = encodeJson({ ...header, packages })
      checkLimit(LIMITS, "index_bytes", bytes.length, `the ${kind} index`)
      return { kind, index_version, packages, bytes }
    }),
  )
})

/**
 * Signs, publishes and remembers a revision. The descriptor goes first and the active index last, so
 * each document names only keys and files that are already there.
 */
export const publishRevision: (
  opened: Opened<Publication | undefined>,
  revision: Revision,
  signing: Signing,
) => Publishing<Published> = Effect.fn("publishRevision")(function* (
  opened,
  { descriptor: given, added },
  signing,
) {
  const { served, before, memory } = opened
  const files = new Map<string, Uint8Array>()
  const sign = ({ url, signature_url }: Pointer, bytes: Uint8Array): Publishing<unknown> =>
    attemptAsync(async () => {
      const signature = await signDetached(nodeCrypto, signing.signer, bytes)
      files.set(documentPath(url), bytes).set(documentPath(signature_url), signature)
    })

  const earlier = before === undefined ? [] : [before.archive, before.active]
  const kept = keptSigner(before, given, signing.now)
  const descriptor = kept
    ? given
    : numberDescriptor(given, [...earlier, memory?.descriptor ?? given])
  if (!kept) yield* sign(DESCRIPTOR, yield* attempt(() => encodeDescriptor(descriptor)))

  const fresh = added && (yield* nextIndexes(opened, descriptor, added, signing))
  for (const { kind, bytes } of fresh ?? []) yield* sign(descriptor.indexes[kind], bytes)
  const indexes = fresh ?? earlier
  const index_version = Math.min(...indexes.map((index) => index.index_version))
  const index_hashes = indexes.map(({ bytes }) => sha256Hex(nodeCrypto, bytes))
  yield* attempt(() => served.publish(files)).pipe(
    Effect.andThen(remember(served.path, { descriptor, index_version, index_hashes })),
    Effect.uninterruptible,
  )

  const anchor = kept ?? ownFingerprint(signing)
  const signer_changed = (before?.descriptorSigner ?? anchor) !== anchor
  if (signer_changed)
    yield* warn(
      "descriptor-signer-changed",
      "another key now signs repo.json; a consumer that has not yet seen it listed must add the repository again, with it as an anchor",
    )
  const packages = indexes.at(-1)?.packages.length ?? 0
  return {
    name: descriptor.repo.name,
    index_version,
    packages,
    anchor,
    signer_changed,
    keys: keysOf(descriptor),
  }
})

/** Signs the same indexes at a new version, which keeps a quiet repository fresh. */
export const touchRepository: (directory: string, signing: Signing) => Publishing<Published> =
  Effect.fn("touchRepository")(function* (directory, signing) {
    const opened = yield* openForSigning(directory, signing)
    const { descriptor } = opened.before
    yield* attempt(() => requireActive(descriptor, signing))
    return yield* publishRevision(opened, { descriptor, added: [] }, signing)
  }, Effect.scoped)
