import { fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { CONVENTIONAL_INDEXES, type Descriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { PublishError } from "./errors.ts"
import { activeKey, withKey, writeKey } from "./keys.ts"
import { hasIndex, LOST_DESCRIPTOR } from "./publication.ts"
import { encodeDescriptor, type Published, publishRevision } from "./revision.ts"
import { openServed } from "./served_directory.ts"
import type { Publishing, Signing } from "./signing.ts"

interface NewRepository {
  readonly name: string
  readonly description: string
  /** Active from the start, as an offline key should be. */
  readonly otherKeys: readonly Uint8Array[]
}

export function newDescriptor(
  name: string,
  description: string,
  fingerprints: readonly string[],
): Descriptor {
  const empty: Descriptor = {
    schema_version: 1,
    repo: { name, description, signing: { algorithm: "ed25519", keys: [] } },
    indexes: CONVENTIONAL_INDEXES,
  }
  return fingerprints.map(activeKey).reduce(withKey, empty)
}

/** Creates an empty repository, where there is no descriptor and no index to overwrite. */
export const initRepository: (
  directory: string,
  repository: NewRepository,
  signing: Signing,
) => Publishing<Published> = Effect.fn("initRepository")(function* (
  directory,
  { name, description, otherKeys },
  signing,
) {
  const publicKeys = [signing.signer.publicKey, ...otherKeys]
  const descriptor = newDescriptor(
    name,
    description,
    publicKeys.map((key) => fingerprintOf(nodeCrypto, key)),
  )
  yield* attempt(() => encodeDescriptor(descriptor))
  const served = yield* openServed(directory, "create")
  yield* attempt(() => {
    if (served.has("repo.json"))
      throw new PublishError("repository-exists", `${served.path} is a repository already`)
    if (hasIndex(served)) {
      const message = `${served.path} has a repository's indexes, though it has lost repo.json`
      throw new PublishError("repository-exists", message, { hint: LOST_DESCRIPTOR })
    }
    for (const key of publicKeys) writeKey(served, key)
  })
  const opened = { served, before: undefined, memory: undefined }
  return yield* publishRevision(opened, { descriptor, added: [] }, signing)
}, Effect.scoped)
