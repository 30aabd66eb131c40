import { progress } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import type { Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"
import { isSound, sizeOf, writeBlob } from "../blobs.ts"
import { checkPackages } from "../check_packages.ts"
import { blobsOf, CONTENTS_FILE } from "../contents.ts"
import { rememberInstaller } from "../installer/check_installer.ts"
import { type Installer, writeInstaller } from "../installer/installer.ts"
import { LAUNCHER } from "../installer/layout.ts"
import type { Medium } from "../medium.ts"
import type { Gathered } from "./gather.ts"
import { collectGarbage } from "./update.ts"

const FULL =
  "The medium is full. An update needs room for what is new beside what is old: use a larger stick, or empty this one first."

/** The usual advice for a full disk is about a root. */
function writing(work: () => void): Operation<void> {
  return Effect.mapError(attempt(work), (error) =>
    error.code === "no-space" ? error.with({ hint: FULL }) : error,
  )
}

/** Copies whatever the medium lacks, or holds damaged. */
const writeBlobs = Effect.fn("writeBlobs")(function* (medium: Medium, { sources }: Gathered) {
  const blobs = blobsOf(medium.contents)
  const advance = yield* progress("copy", sizeOf(blobs))
  for (const blob of blobs) {
    const source = sources.get(blob.hash)
    if (source !== undefined && !isSound(medium, blob)) {
      const pieces = yield* source
      yield* writing(() => writeBlob(medium, blob, pieces))
    }
    advance(blob.size)
    yield* Effect.sleep(0)
  }
})

/**
 * New content is written beside the old and checked; only then does one rename of the table of
 * contents switch over. So an interruption leaves the old medium usable.
 */
export const writeMedium = Effect.fn("writeMedium")(function* (
  medium: Medium,
  gathered: Gathered,
  installer: Installer,
) {
  const { files, contents } = medium
  yield* writeBlobs(medium, gathered)
  yield* writing(() => writeInstaller(files, installer))
  yield* checkPackages(medium, {})
  yield* rememberInstaller(installer)
  yield* writing(() => {
    files.write(LAUNCHER, installer.launcher(installer.name).pieces(), 0o755)
    files.write(CONTENTS_FILE, Buffer.from(`${JSON.stringify(contents, undefined, 1)}\n`))
    collectGarbage(medium)
  })
})
