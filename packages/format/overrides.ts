import { decodeBase64 } from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import type { Manifest } from "./manifest.ts"
import type { Placed } from "./path.ts"

type Overriding = Pick<Manifest, "sd_overrides">

/** A manifest's overrides as bytes, by payload path (a directory's trailing slash is dropped). */
export function overridesOf({ sd_overrides }: Overriding): Map<string, Uint8Array> {
  return new Map(
    sd_overrides.map(({ path, sd }) => [
      path.replace(/\/$/, ""),
      decodeBase64(sd) ?? Uint8Array.of(),
    ]),
  )
}

/** Each override must name a file or directory of the package, and no two the same one. */
export function* overrideFaults(
  { sd_overrides }: Overriding,
  entries: readonly Placed[],
): Generator<FormatError, void> {
  if (sd_overrides.length === 0) return
  const types = new Map(entries.map(({ path, type }) => [path, type]))
  const overridden = new Set<string>()
  for (const override of sd_overrides) {
    const path = override.path.replace(/\/$/, "")
    const type = types.get(path)
    const fits = type === "dir" || (type === "file" && path === override.path)
    if (!fits || overridden.has(path)) {
      const what = fits ? "is overridden twice" : "is no file or directory of the package"
      yield new FormatError("sd-override-target", `sd_overrides: ${quote(override.path)} ${what}`)
    }
    overridden.add(path)
  }
}
