/**
 * A project may have its own copy of Effect. Layers pass between it and peipkg only if it is one
 * that peipkg can run on.
 *
 * @module
 */
import { readFileSync } from "node:fs"
import { createRequire } from "node:module"

/** The oldest release that peipkg runs on. Any later one of the same major version serves too. */
export const EFFECT_VERSION = "4.2.1"

/** The version of Effect that a file would import, if it would find one. */
export function effectVersionAt(file: string | URL): string | undefined {
  try {
    const manifest = createRequire(file).resolve("effect/package.json")
    return (JSON.parse(readFileSync(manifest, "utf8")) as { version: string }).version
  } catch {
    return undefined
  }
}

/** Why a project's Effect cannot be shared with peipkg, if it cannot. */
export function effectMismatch(version: string | undefined): string | undefined {
  if (version === undefined) return undefined
  const sameMajor = Number.parseInt(version) === Number.parseInt(EFFECT_VERSION)
  if (sameMajor && version.localeCompare(EFFECT_VERSION, "en", { numeric: true }) >= 0)
    return undefined
  return `this project has effect ${version}, and peipkg needs ^${EFFECT_VERSION} to share layers with it. Run \`npm install effect@^${EFFECT_VERSION}\`, or use only the promises of "peipkg".`
}

/** Refuses to serve a project whose Effect is not one that peipkg can share. `library` is our own URL. */
export function requireSharedEffect(library: string): void {
  // Node finds the copy nearest to the library, which is ours when npm had to keep two.
  const [, project] = /^(.*?\/)node_modules\//.exec(library) ?? []
  const mismatch = project && effectMismatch(effectVersionAt(new URL("package.json", project)))
  if (mismatch) throw new Error(`peipkg/effect: ${mismatch}`)
}
