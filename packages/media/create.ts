import { globSync, mkdirSync, readdirSync, rmSync } from "node:fs"
import { join, resolve } from "node:path"
import { progress, warn } from "@peipkg/audit"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { formatTimestamp } from "@peipkg/format"
import { obtainPackages } from "@peipkg/index"
import { Directory, nativeSyscalls, unless } from "@peipkg/linux"
import { locked, withStore } from "@peipkg/store/service"

import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { CallOptions, Operation } from "@peipkg/plan/call"
import { isSound, PART_BYTES, partsOf, writeBlob, writeUnder } from "./blobs.ts"
import { blobsOf, type Contents, CONTENTS_FILE } from "./contents.ts"
import { MediumError } from "./errors.ts"
import { gather, type Gathered } from "./gather.ts"
import {
  bundleScript,
  filesUnder,
  hashOf,
  type Installer,
  installerWith,
  LAUNCHER,
  piecesOf,
  SCRIPT,
} from "./installer.ts"
import { launcherFor } from "./launcher.ts"
import { prove } from "./prove.ts"
import type { Medium } from "./serve.ts"
import { checkInstaller, scriptRecord } from "./verify.ts"

export interface CreateOptions extends CallOptions {
  /** An SDK script for the installer to run in place of `install`. It is bundled with all that it imports. */
  readonly script?: string | undefined
  /** Files are split into parts of this size: 2 GiB unless given. */
  readonly partBytes?: number | undefined
}

/** Copies whatever the medium lacks, or holds damaged. */
function writeBlobs(
  medium: Directory,
  { part_bytes }: Contents,
  gathered: Gathered,
): Operation<void> {
  return Effect.gen(function* () {
    const blobs = blobsOf(gathered)
    const advance = yield* progress(
      "copy",
      blobs.reduce((sum, { size }) => sum + size, 0),
    )
    for (const blob of blobs) {
      if (!isSound(medium.path, blob, part_bytes)) {
        const source = gathered.packages.get(blob.hash)
        const [file] = source ? yield* obtainPackages([source.listed!], 1) : []
        const content = file
          ? resolve(file.root ?? "/", file.path)
          : gathered.documents.get(blob.hash)!
        yield* attempt(() => writeBlob(medium, blob, part_bytes, piecesOf(content)))
      }
      advance(blob.size)
      yield* Effect.sleep(0)
    }
  })
}

function writeInstaller(medium: Directory, { name, parts }: Installer): void {
  const top = join(medium.path, "installer", name)
  for (const [path, { content, hash }] of parts) {
    if (unless(["ENOENT"], () => hashOf(join(top, path))) === hash) continue
    writeUnder(
      medium,
      `installer/${name}/${path}`,
      piecesOf(content),
      path === "node" ? 0o755 : 0o644,
    )
  }
  for (const path of filesUnder(top)) if (!parts.has(path)) rmSync(join(top, path))
}

/** Deletes what earlier versions of the medium held. It touches only names of our own pattern. */
function collectGarbage(directory: string, contents: Contents): void {
  const wanted = new Set(
    blobsOf(contents).flatMap((blob) => [...partsOf(blob, contents.part_bytes)]),
  )
  for (const path of filesUnder(join(directory, "data"))) {
    if (/^[0-9a-f]{2}\/[0-9a-f]{64}[.\w]*$/.test(path) && !wanted.has(`data/${path}`))
      rmSync(join(directory, "data", path))
  }
  for (const name of readdirSync(join(directory, "installer"))) {
    if (/^[0-9a-f]{16}$/.test(name) && name !== contents.installer)
      rmSync(join(directory, "installer", name), { recursive: true })
  }
}

function lockMedium(directory: string): Directory {
  mkdirSync(directory, { recursive: true })
  const medium = Directory.open(nativeSyscalls, directory)
  if (nativeSyscalls.tryLock(medium.fd)) return medium
  medium[Symbol.dispose]()
  throw new MediumError("medium-busy", `${directory} is being written`)
}

/**
 * New content is written beside the old and proved; only then does one rename of the table of
 * contents switch over. So an interruption leaves the old medium usable.
 */
export function createMedium(
  given: string,
  names: readonly string[],
  options: CreateOptions,
): Operation<Medium> {
  return Effect.gen(function* () {
    const [directory, { script, partBytes = PART_BYTES }] = [resolve(given), options]

    const bundled =
      script === undefined ? undefined : yield* attemptAsync(() => bundleScript(script))
    const installer = yield* attempt(() => installerWith(bundled))
    const gathered = yield* gather(names)
    const contents: Contents = {
      schema_version: 1,
      created_at: formatTimestamp(yield* Clock.currentTimeMillis),
      architecture: gathered.architecture,
      requested: names,
      part_bytes: partBytes,
      installer: installer.name,
      repositories: gathered.repositories,
    }
    const write = (medium: Directory): Operation<void> =>
      Effect.gen(function* () {
        if (
          script === undefined &&
          globSync(`installer/*/${SCRIPT}`, { cwd: directory }).length > 0
        )
          yield* warn(
            "script-dropped",
            "the medium had a script; without --script it gets the usual installer",
          )
        yield* writeBlobs(medium, contents, gathered)
        yield* attempt(() => writeInstaller(medium, installer))
        yield* prove({ directory, contents }, {})
        if (bundled)
          yield* withStore((store) =>
            store.writeFile("state", scriptRecord(installer.parts.get(SCRIPT)!.hash), ""),
          )
        yield* attempt(() => {
          writeUnder(medium, LAUNCHER, launcherFor(installer), 0o755)
          writeUnder(
            medium,
            CONTENTS_FILE,
            Buffer.from(`${JSON.stringify(contents, undefined, 1)}\n`),
          )
          collectGarbage(directory, contents)
          checkInstaller({ directory, contents }, installer)
        })
      })
    yield* Effect.acquireUseRelease(
      attempt(() => lockMedium(directory)),
      write,
      (medium) => Effect.sync(() => medium[Symbol.dispose]()),
    )
    return { directory, contents }
  }).pipe(locked)
}
