import { existsSync } from "node:fs"
import { join } from "node:path"
import { progress, warn } from "@peipkg/audit"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { loadRepositories } from "@peipkg/index"
import { unless } from "@peipkg/linux"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import type { MediumOptions } from "./attach.ts"
import { readBlob } from "./blobs.ts"
import { type Blob, blobsOf, plainUrl } from "./contents.ts"
import { MediumError } from "./errors.ts"
import {
  bundleScript,
  filesUnder,
  hashOf,
  type Installer,
  installerWith,
  LAUNCHER,
  SCRIPT,
} from "./installer.ts"
import { launcherFor } from "./launcher.ts"
import { prove } from "./prove.ts"
import { counterpartOf, type Medium } from "./serve.ts"

export interface VerifyOptions extends Omit<MediumOptions, "imageAnchors"> {
  /** The script that the medium should carry. It is not needed on the root that made the medium. */
  readonly script?: string | undefined
}

/** The file by which a root remembers a script that it put on a medium. */
export const scriptRecord = (hash: string): string => `script-${hash}`

export const scriptPath = ({ directory, contents }: Medium): string =>
  join(directory, "installer", contents.installer, SCRIPT)

/** Reads the blobs through, and names the first that is missing or damaged. */
export function checkBlobs(
  { directory, contents }: Medium,
  blobs: readonly Blob[],
): Operation<void> {
  return Effect.gen(function* () {
    const advance = yield* progress(
      "check",
      blobs.reduce((sum, { size }) => sum + size, 0),
    )
    for (const blob of blobs) {
      yield* attempt(() =>
        readBlob(directory, blob, contents.part_bytes).forEach(({ length }) => advance(length)),
      )
      yield* Effect.sleep(0)
    }
  })
}

/** The medium's own word counts for nothing: each file must be the one that this peipkg would write. */
export function checkInstaller({ directory, contents }: Medium, expected: Installer): void {
  const top = `installer/${contents.installer}`
  const wanted = new Map([...expected.parts].map(([path, { hash }]) => [`${top}/${path}`, hash]))
  wanted.set(LAUNCHER, hashOf(launcherFor({ ...expected, name: contents.installer })))
  const found = (unless(["ENOENT"], () => filesUnder(join(directory, top))) ?? []).map(
    (path) => `${top}/${path}`,
  )
  const faults = [...new Set([...wanted.keys(), ...found])].flatMap((path) => {
    const hash = unless(["ENOENT"], () => hashOf(join(directory, path)))
    if (hash === wanted.get(path)) return []
    return `  ${path} ${hash === undefined ? "is missing" : wanted.has(path) ? "differs" : "does not belong"}`
  })
  if (faults.length === 0) return
  throw new MediumError(
    "installer-differs",
    ["the installer is not the one that this peipkg writes", ...faults.slice(0, 12)].join("\n"),
  )
}

/** The script that the operator vouches for: by naming it, or by having put it there from this root. */
function expectedScript(
  medium: Medium,
  script: string | undefined,
): Operation<Uint8Array | string | undefined> {
  if (script !== undefined) return attemptAsync(() => bundleScript(script))
  const path = scriptPath(medium)
  return withStore((store) =>
    existsSync(path) && store.readFile("state", scriptRecord(hashOf(path)), 0) ? path : undefined,
  )
}

export function verifyMedium(medium: Medium, options: VerifyOptions): Operation<void> {
  return Effect.gen(function* () {
    yield* checkBlobs(medium, blobsOf(medium.contents))
    const script = yield* expectedScript(medium, options.script)
    yield* attempt(() => checkInstaller(medium, installerWith(script)))
    yield* prove(medium, options)
    const configured = yield* loadRepositories
    for (const copy of medium.contents.repositories) {
      const own = counterpartOf(copy, medium.contents, configured)?.file
      if (
        own === undefined ||
        (plainUrl(own.base_url) === copy.base_url && own.priority === copy.priority)
      )
        continue
      yield* warn(
        "medium-address",
        `the medium would give a target ${copy.base_url} at priority ${copy.priority} for ${copy.name}, which is not what this system uses`,
      )
    }
  })
}
