import type { ElevatedAct } from "@peipkg/audit"
import { groupFingerprint } from "@peipkg/crypto"
import { toPeipkgError } from "@peipkg/errors"
import { labelOf } from "@peipkg/format"
import type { Repository } from "@peipkg/index"
import type { Spoilage } from "@peipkg/resolve"
import { SdkError } from "../errors.ts"
import type { FileSource, Source } from "../source.ts"
import { type Arrival, auditedOf } from "../step.ts"
import { checkSignature, hasUnsignedIndex, unsignedActs } from "./contents.ts"

export function checkEnabled(repository: Repository | undefined, label: string): void {
  if (repository === undefined || repository.settings.enabled) return
  const { name } = repository
  throw new SdkError("repository-disabled", `${label} comes from ${name}, which is disabled`, {
    hint: `If you trust it again, run \`peipkg repo set ${name} enabled true\`.`,
  })
}

/** The signer of a file that is at hand, so that a dry run refuses what the real one would. */
function signerOf(source: FileSource): string | null {
  try {
    return checkSignature(source.authority, source.signed)
  } catch (error) {
    throw toPeipkgError(error).about(labelOf(source))
  }
}

/** Throws if no consent could make the package usable. */
export function checkSource(source: Source, spoiled: Spoilage | undefined): void {
  checkEnabled(source.authority.repository, labelOf(source))
  if (source.listed === undefined) signerOf(source)
  else if (spoiled !== undefined && spoiled.priority <= source.priority) throw spoiled.error
}

function unindexedAct(step: Arrival, source: FileSource): ElevatedAct {
  const { envelope } = source.signed
  const key = envelope && groupFingerprint(envelope.fingerprint)
  const signature =
    key === undefined
      ? "it is unsigned"
      : signerOf(source) === null
        ? `its key ${key} is unknown, so its signature is unchecked`
        : `it is signed by the key ${key}`
  const detail = `install ${labelOf(source)} from a file that no trusted index lists; ${signature}`
  return { kind: "unindexed", detail, packages: [auditedOf(step)] }
}

/** The consents that follow from where packages come from. */
export function sourceActs(arrivals: readonly Arrival[]): ElevatedAct[] {
  const ofListings = arrivals.flatMap(({ to }) => to.listed?.listing.requires ?? [])
  return [
    ...new Map(ofListings.map((act) => [`${act.kind} ${act.repo}`, act])).values(),
    ...arrivals.flatMap((step) => {
      const { to } = step
      return to.listed === undefined && to.repo === null ? [unindexedAct(step, to)] : []
    }),
    ...unsignedActs(arrivals.filter(({ to }) => hasUnsignedIndex(to))),
  ]
}
