import { parseFingerprint } from "@peipkg/crypto"
import { toPeipkgError } from "@peipkg/errors"
import { decodeEdited } from "@peipkg/text"

/** Reads a file of fingerprints, one a line, with `#` comments. */
export function parseAnchors(bytes: Uint8Array, file: string): string[] {
  return decodeEdited(bytes, file)
    .split("\n")
    .flatMap((line, index) => {
      const text = line.replace(/#.*/, "").trim()
      try {
        return text === "" ? [] : [parseFingerprint(text)]
      } catch (error) {
        throw toPeipkgError(error).about(`${file}:${index + 1}`)
      }
    })
}

/**
 * A repository is official when nothing but the image's anchors can vouch for it. One foreign
 * anchor, or a policy that lets unsigned content in, would let someone else speak in its name.
 */
export function isOfficial(
  repo: { readonly trust_anchors: readonly string[]; readonly signature_policy: string },
  official: readonly string[],
): boolean {
  const anchors = repo.trust_anchors
  const signed = repo.signature_policy === "required"
  return signed && anchors.length > 0 && anchors.every((anchor) => official.includes(anchor))
}
