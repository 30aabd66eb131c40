/**
 * Whether a medium's installer can be run. The medium's own word counts for nothing: each file must
 * be one that this root put there, that a release wrote, or that this peipkg would write.
 *
 * @module
 */
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import type { Operation } from "@peipkg/plan/call"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { MediumError } from "../errors.ts"
import type { MediumFiles } from "../files.ts"
import type { OwnScript } from "../options.ts"
import { hashesOf, type Installer, installerOf } from "./installer.ts"
import {
  directoryOf,
  formatListing,
  type Hashes,
  INCLUDED,
  LAUNCHER,
  LIBRARIES,
  LISTING,
  parseListing,
  SCRIPT,
} from "./layout.ts"
import { isReleased } from "./released.ts"
import { runtime } from "./runtime.ts"
import { scriptParts } from "./script_parts.ts"

const MAX_LISTING_BYTES = 64 * 2 ** 20

const wholeOf = ({ parts, launcher }: Installer, name: string): Hashes =>
  hashesOf([...parts, launcher(name)])

/** Records, in the root, the hashes of an installer that it writes. */
export function rememberInstaller(installer: Installer): Operation<void> {
  const listing = formatListing(wholeOf(installer, installer.name))
  return withStore((store) => store.writeFile("state", `installer-${installer.name}`, listing))
}

export function rememberedInstaller(name: string): Operation<Hashes | undefined> {
  return withStore((store) => {
    const listing = store.readFile("state", `installer-${name}`, MAX_LISTING_BYTES)
    return listing && parseListing(listing)
  })
}

const pathOf = (name: string, part: string): string =>
  part === LAUNCHER ? part : `${directoryOf(name)}/${part}`

function hashesOn(files: MediumFiles, name: string): Hashes {
  const parts = [...files.under(directoryOf(name)), ...(files.has(LAUNCHER) ? [LAUNCHER] : [])]
  return new Map(parts.map((part) => [part, files.hashOf(pathOf(name, part)) ?? "unreadable"]))
}

function compare(name: string, found: Hashes, wanted: Hashes): void {
  const all = [...new Set([...wanted.keys(), ...found.keys()])]
  const differing = all.filter((part) => found.get(part) !== wanted.get(part))
  if (differing.length === 0) return
  // The listing differs whenever anything in it does.
  const faults = differing.length > 1 ? differing.filter((part) => part !== LISTING) : differing
  const lines = faults.slice(0, 12).map((part) => {
    const fault = !found.has(part) ? "is missing" : wanted.has(part) ? "differs" : "does not belong"
    return `  ${pathOf(name, part)} ${fault}`
  })
  const hint = faults.every((part) => part.startsWith(`${LIBRARIES}/`))
    ? "Its C libraries are not this machine's. Verify it on the root that made it, or write it again here."
    : undefined
  const headline = "the installer is not the one that this peipkg writes"
  throw new MediumError("installer-differs", [headline, ...lines].join("\n"), { hint })
}

/** Such a script has that release inside it, so it cannot be bundled again to compare. Its maker kept an empty file. */
const checkReleasedScript = Effect.fnUntraced(function* (hash: string | undefined, own: OwnScript) {
  const known = hash && (yield* withStore((store) => store.readFile("state", `script-${hash}`, 0)))
  if (own.script === undefined && (hash === undefined || known)) return
  const cause = "release 0.1.0 wrote the installer, and only that release can compare its script"
  if (known) return yield* warn("script-not-compared", `${cause}; it is one that this root wrote`)
  const hint = "Verify it on the root that made it, or with that release; or write it again."
  yield* Effect.fail(new MediumError("installer-differs", cause, { hint }))
})

/** `own` is the script that it should carry, which the root that wrote it need not be told. */
export const checkInstaller = Effect.fn("checkInstaller")(function* (
  files: MediumFiles,
  name: string,
  own: OwnScript,
) {
  const found = yield* attempt(() => hashesOn(files, name))
  const launcher = yield* Effect.orElseSucceed(
    attempt(() => files.read(LAUNCHER, 2 ** 20)),
    () => undefined,
  )
  if (launcher !== undefined && isReleased(name, found, launcher))
    return yield* checkReleasedScript(found.get(SCRIPT), own)
  const script = yield* scriptParts(own)
  const remembered = script.length === 0 ? yield* rememberedInstaller(name) : undefined
  const wanted = remembered ?? wholeOf(installerOf(yield* runtime, script), name)
  yield* attempt(() => compare(name, found, wanted))
})

/** Finds damage to a script's own files, which the launcher leaves unread. */
export function checkIncludedFiles(files: MediumFiles, name: string): void {
  const listing = files.read(pathOf(name, LISTING), MAX_LISTING_BYTES) ?? Uint8Array.of()
  for (const [part, hash] of parseListing(listing)) {
    const path = pathOf(name, part)
    if (part.startsWith(`${INCLUDED}/`) && files.hashOf(path) !== hash)
      throw new MediumError("medium-damaged", `the medium's ${path} is missing or damaged`)
  }
}
