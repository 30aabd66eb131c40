import { authorise } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { addRepository, loadRepositories, type Repository, type TrustOffer } from "@peipkg/index"
import { type Descriptor, usableKey } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { MediumError } from "../errors.ts"
import type { TrustedCopy } from "./choose_anchors.ts"
import { knownKeys } from "./counterpart.ts"

/** Under a new name, an old copy of a repository would escape the target's floor and revocations for it. */
function refuseSecondCopy(
  { name, signer }: TrustOffer,
  { repo }: Descriptor,
  configured: readonly Repository[],
): void {
  const same = configured.find(
    (other) =>
      (other.state.declaredName ?? repo.name) === repo.name &&
      repo.signing.keys.some(({ fingerprint }) => knownKeys(other).includes(fingerprint)),
  )
  if (same === undefined) return
  const { ring } = same.state
  // This throws, and a revoked key is the graver news.
  if (signer !== null && ring.revoked.includes(signer)) usableKey(ring, signer, 0)
  const cause = `the medium's ${name} is a second copy of the repository ${same.name}`
  throw new MediumError("medium-damaged", cause)
}

/** Adds a repository from its copy. One that the target has keeps its address and priority. */
export const addCopy = Effect.fn("addCopy")(function* ({ copy, own, anchors }: TrustedCopy) {
  const name = own?.name ?? copy.name
  const { base_url: url, priority } = own?.file ?? copy
  const insecure = own?.file.allow_insecure_transport ?? url.startsWith("http:")
  if (insecure && own === undefined) {
    const detail = `the medium would have the target reach ${name} over plain HTTP, at ${url}`
    yield* authorise({ kind: "insecure-transport", repo: name, detail })
  }
  const configured = own === undefined ? yield* loadRepositories : []
  yield* addRepository({ name, url, anchors, priority, insecure }, (offer, descriptor) =>
    attempt(() => {
      refuseSecondCopy(offer, descriptor, configured)
      return true
    }),
  )
})
