import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { DEFAULT_LIMITS } from "@peipkg/format"
import { readDocument } from "@peipkg/format/schema"
import { CONVENTIONAL_INDEXES, type Descriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { newDescriptor } from "./init.ts"
import { writeKey } from "./keys.ts"
import { type Memory, recall } from "./memory.ts"
import { documentPath, hasIndex, readIndexes, readPublication, readRing } from "./publication.ts"
import { type Published, publishRevision } from "./revision.ts"
import { openServed, type ServedDirectory } from "./served_directory.ts"
import {
  ownFingerprint,
  type Publishing,
  requireActive,
  type Signing,
  trustedBy,
} from "./signing.ts"
import { checkWithdrawnSigners, descriptorSetback, keysOf, traceSigner } from "./trace.ts"

interface Recovered {
  readonly descriptor: Descriptor
  readonly notice: string | undefined
}

function fromServed(
  served: ServedDirectory,
  memory: Memory | undefined,
  signing: Signing,
): Recovered {
  const found = readPublication(served, 0)
  const notice = traceSigner(found, trustedBy(signing, memory))
  checkWithdrawnSigners(found, trustedBy(signing, memory))
  return { descriptor: found.descriptor, notice }
}

/** What the active index calls its repository, before any check. */
function claimedName(served: ServedDirectory): string {
  const path = documentPath(CONVENTIONAL_INDEXES.active.url)
  const bytes = served.read(path, DEFAULT_LIMITS.index_bytes)
  return readDocument(Schema.Struct({ repo: Schema.String }), bytes, path).repo
}

/** With no copy left, only the keys that the publisher names can be listed. */
function fromIndex(served: ServedDirectory, signing: Signing): Recovered {
  return {
    descriptor: newDescriptor(claimedName(served), "", [
      ownFingerprint(signing),
      ...signing.anchors,
    ]),
    notice:
      "nothing is remembered of repo.json, so the new one lists only your key and each --anchor, as active; add other keys, revocations and hash stores again",
  }
}

/** The served descriptor if it is sound and current, or else the remembered one, or else a new one. */
function chooseDescriptor(
  served: ServedDirectory,
  memory: Memory | undefined,
  name: string | undefined,
  signing: Signing,
): Recovered {
  if (memory === undefined || (name !== undefined && name !== memory.descriptor.repo.name)) {
    const lost = hasIndex(served) && !(served.has("repo.json") && served.has("repo.json.sig"))
    return lost ? fromIndex(served, signing) : fromServed(served, memory, signing)
  }
  try {
    const found = fromServed(served, memory, signing)
    const isNamed = found.descriptor.repo.name === memory.descriptor.repo.name
    if (isNamed && descriptorSetback(found.descriptor, memory.descriptor) === undefined)
      return found
  } catch {
    // Whatever is wrong with it, the remembered one takes its place, and judges the indexes.
  }
  return { descriptor: memory.descriptor, notice: "repo.json is put back as you last published it" }
}

/**
 * Carries on from a directory that has lost its descriptor, or that was restored from a backup. The
 * indexes keep their entries, and are numbered above any that is remembered.
 */
export const recoverRepository: (directory: string, signing: Signing) => Publishing<Published> =
  Effect.fn("recoverRepository")(function* (directory, signing) {
    const served = yield* openServed(directory, "change")
    const name = yield* Effect.orElseSucceed(
      attempt(() => claimedName(served)),
      () => undefined,
    )
    const memory = yield* recall(served.path, name)
    const { descriptor, notice } = yield* attempt(() =>
      chooseDescriptor(served, memory, name, signing),
    )
    const before = yield* attempt(() => {
      requireActive(descriptor, signing)
      const own = keysOf(descriptor).find(
        ({ fingerprint }) => fingerprint === ownFingerprint(signing),
      )
      writeKey(served, signing.signer.publicKey, own?.url)
      const ring = readRing(served, descriptor)
      return {
        descriptor,
        descriptorSigner: undefined,
        ring,
        ...readIndexes(served, descriptor, ring, 0),
      }
    }).pipe(
      Effect.mapError((error) =>
        /^signature-(?:unknown-key|key-revoked)$/.test(error.code)
          ? error.with({
              hint: "Restore indexes that a trusted key signed. If nothing is remembered and that key is yours, pass it as --anchor.",
            })
          : error,
      ),
    )
    yield* attempt(() => checkWithdrawnSigners(before, trustedBy(signing, memory)))
    if (notice !== undefined) yield* warn("endorsing", notice)
    return yield* publishRevision({ served, before, memory }, { descriptor, added: [] }, signing)
  }, Effect.scoped)
