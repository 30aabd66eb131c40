import { toPeipkgError } from "@peipkg/errors"
import { quote } from "@peipkg/text"
import { parseDescriptor } from "./descriptor.ts"

/** Every override of a package must be a valid descriptor (PSD-009 §3.3.5). */
export function checkOverrides(overrides: ReadonlyMap<string, Uint8Array>): void {
  for (const [path, sd] of overrides) {
    try {
      parseDescriptor(sd)
    } catch (error) {
      throw toPeipkgError(error).about(`the override for ${quote(path)}`)
    }
  }
}
