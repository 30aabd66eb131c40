import type { ElevatedAct } from "@peipkg/audit"
import { nodeCrypto } from "@peipkg/crypto/node"
import { labelOf, type PackageContents, SignatureError } from "@peipkg/format"
import type { Provenance } from "@peipkg/install"
import { checkAgainstIndex, checkFarm, verifyEnvelope } from "@peipkg/trust"
import type { Authority, Signed, Source } from "../source.ts"
import { type Arrival, auditedOf } from "../step.ts"

/** Verifies the signature under the authority's policy, and returns the signer if there is a known one. */
export function checkSignature(
  { repository, ring, now }: Authority,
  { envelope, digest }: Signed,
): string | null {
  if (envelope === undefined) {
    if (repository?.file.signature_policy !== "required") return null
    throw new SignatureError(
      "signature-missing",
      `it is unsigned, and the repository ${repository.name} requires a signature`,
    )
  }
  const known = [...ring.revoked, ...ring.keys.map(({ fingerprint }) => fingerprint)].includes(
    envelope.fingerprint,
  )
  return repository === undefined && !known
    ? null
    : verifyEnvelope(nodeCrypto, envelope, digest, ring, now)
}

/** All that a package's own bytes cannot prove: its signer, its index entry and its farm. */
export function checkProvenance(
  { authority, listed, repo, official }: Source,
  contents: PackageContents,
): Provenance {
  const signer = checkSignature(authority, contents)
  if (listed !== undefined) checkAgainstIndex(contents.manifest, listed.entry)
  checkFarm(contents.manifest.build.farm_id, authority.repository?.settings.farm_ids ?? [])
  return { repo, signer, official }
}

/** A package is unsigned content if no anchor stands behind its index, whatever its own signature. */
export function hasUnsignedIndex({ authority, listed }: Source): boolean {
  return (
    authority.repository?.file.trust_anchors.length === 0 || listed?.listing.authentic === false
  )
}

/** One for each repository, since a consent covers only the one that it names. */
export function unsignedActs(arrivals: readonly Arrival[]): ElevatedAct[] {
  return [...Map.groupBy(arrivals, ({ to }) => to.repo)].map(([repo, own]) => ({
    kind: "unsigned",
    ...(repo !== null && { repo }),
    detail: `install unsigned content: ${own.map(({ to }) => labelOf(to)).join(", ")}`,
    packages: own.map(auditedOf),
  }))
}

/** The consents that packages need for having proved unsigned, beyond what their plan showed. */
export function admitContents(unsigned: readonly Arrival[]): ElevatedAct[] {
  // An unlisted file's consent has said so already, as has that of a package from an unsigned index.
  return unsignedActs(
    unsigned.filter(
      ({ action, to }) => action !== "repair" && to.repo !== null && !hasUnsignedIndex(to),
    ),
  )
}
