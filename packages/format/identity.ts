import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { oddCharacter } from "./odd_character.ts"

/** What tells one package from another. It never comes from a file's name. */
export interface Identity {
  readonly name: string
  readonly version: string
  readonly architecture: string
}

/** PSD-009 §2.1, with `+` as an ordinary character so that `libstdc++` is a name. */
export function isPackageName(name: string): boolean {
  return name.length >= 2 && name.length <= 64 && /^[a-z0-9](?:[.-]?[a-z0-9+])*$/.test(name)
}

export function checkName(name: string): string {
  if (isPackageName(name)) return name
  throw new FormatError(
    "name-invalid",
    `${quote(name)} is not a valid package name${oddCharacter(name)}`,
  )
}

export function checkArchitecture(architecture: string): string {
  if (/^[a-z][a-z0-9_]{0,15}$/.test(architecture)) return architecture
  throw new FormatError(
    "architecture-invalid",
    `${quote(architecture)} is not an architecture${oddCharacter(architecture)}`,
  )
}

/** PSD-009 §2.1.4. */
export function fileNameOf({ name, version, architecture }: Identity): string {
  return `${name}_${version}_${architecture}.peipkg`
}

/** How messages name a package: `plumd 0.9.4-2`. */
export function labelOf({ name, version }: Pick<Identity, "name" | "version">): string {
  return `${name} ${version}`
}
