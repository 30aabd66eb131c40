import { MediumError } from "../errors.ts"
import type { MediumFiles } from "../files.ts"
import { launcherFor } from "./launcher.ts"
import { directoryOf, formatListing, type Hashes, LAUNCHER, LISTING, LOADER } from "./layout.ts"
import { type Part, partOf } from "./part.ts"

export interface Installer {
  readonly name: string
  readonly parts: readonly Part[]
  /** The launcher that would start these parts from the directory `name`. */
  launcher(name: string): Part
}

export const hashesOf = (parts: readonly Part[]): Hashes =>
  new Map(parts.map(({ path, hash }) => [path, hash]))

/** The installer that is made of a runtime, and a script's parts if there are any. */
export function installerOf(runtime: readonly Part[], script: readonly Part[]): Installer {
  const size = runtime.reduce((sum, part) => sum + part.size, 0)
  const listing = partOf(LISTING, () => [formatListing(hashesOf([...runtime, ...script]))])
  return {
    name: listing.hash.slice(0, 16),
    parts: [...runtime, ...script, listing],
    launcher: (name) => partOf(LAUNCHER, () => [launcherFor(name, size)]),
  }
}

/** Writes what the installer's directory lacks, or holds damaged. The launcher is not yet replaced. */
export function writeInstaller(files: MediumFiles, { name, parts }: Installer): void {
  const [top, wanted] = [directoryOf(name), hashesOf(parts)]
  for (const path of files.under(top)) if (!wanted.has(path)) files.remove(`${top}/${path}`)
  for (const { path, hash, pieces } of parts) {
    if (files.hashOf(`${top}/${path}`) === hash) continue
    files.write(`${top}/${path}`, pieces(), ["node", LOADER].includes(path) ? 0o755 : 0o644)
    if (files.hashOf(`${top}/${path}`) !== hash)
      throw new MediumError("medium-damaged", `${top}/${path} does not read back as it was written`)
  }
}
