import { createHash, randomBytes } from "node:crypto"
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, statSync } from "node:fs"
import { dirname, join, resolve } from "node:path"
import { setImmediate as breathe } from "node:timers/promises"
import type { Signer } from "@peipkg/crypto"
import {
  DEFAULT_LIMITS,
  type Draft,
  fileNameOf,
  type Limits,
  type Measured,
  overridesOf,
  type PackageContents,
  writePackage,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { checkOverrides } from "@peipkg/kacs"

import { nativeSyscalls } from "@peipkg/linux"
import { entriesFromDirectory } from "./from_directory.ts"
import { entriesFromTarball } from "./from_tarball.ts"

export interface PackRequest {
  /** A directory or a tar file, laid out as the root will be. */
  readonly source: string
  readonly draft: Draft
  /** The file to write, or a directory to write it in under its conventional name. */
  readonly output: string
  readonly signer?: Signer | undefined
  readonly level?: number | undefined
  readonly limits?: Limits | undefined
  /** Files inside the source that are not payload, such as the manifest. */
  readonly skip?: readonly string[]
  readonly signal?: AbortSignal
  /** Told how many bytes there are to read; gives the function that counts them. */
  readonly onStart?: (bytes: number) => (bytes: number) => void
}

export interface Packed extends Measured {
  readonly file: string
  readonly contents: PackageContents
}

const BREATHE_BYTES = 8 * 2 ** 20

/** Writes one package. The output appears whole or not at all. */
export async function pack(request: PackRequest): Promise<Packed> {
  const { draft, signer, level, limits = DEFAULT_LIMITS } = request
  checkOverrides(overridesOf(draft))
  const intoDirectory =
    request.output.endsWith("/") ||
    statSync(request.output, { throwIfNoEntry: false })?.isDirectory()
  const file = resolve(request.output, intoDirectory ? fileNameOf(draft) : "")
  const source = resolve(request.source)
  const skip = [file, ...(request.skip ?? []).map((path) => resolve(path))]
  const listed = statSync(source).isDirectory()
    ? entriesFromDirectory(source, skip, limits)
    : undefined

  using cleanUp = new DisposableStack()
  mkdirSync(dirname(file), { recursive: true })
  function scratchFile(): [path: string, fd: number] {
    const path = join(dirname(file), `.peipkg-pack-${randomBytes(6).toString("hex")}`)
    const fd = cleanUp.adopt(openSync(path, "wx+"), closeSync)
    cleanUp.defer(() => rmSync(path, { force: true }))
    return [path, fd]
  }
  const entries = listed ?? (await entriesFromTarball(source, scratchFile()[1], limits))
  const advance = request.onStart?.(
    2 * entries.reduce((sum, entry) => sum + (entry.type === "file" ? entry.size : 0), 0),
  )
  let unbroken = 0
  async function onRead(bytes: number): Promise<void> {
    advance?.(bytes)
    if ((unbroken += bytes) < BREATHE_BYTES) return
    unbroken = 0
    await breathe()
    request.signal?.throwIfAborted()
  }

  const [[temporary, fd], hash] = [scratchFile(), createHash("sha256")]
  let size = 0
  function output(bytes: Uint8Array): void {
    nativeSyscalls.write(fd, bytes)
    hash.update(bytes)
    size += bytes.length
  }
  const contents = await writePackage(nodeEngine, draft, entries, output, {
    signer,
    level,
    limits,
    onRead,
  })
  fsyncSync(fd)
  renameSync(temporary, file)
  return { file, contents, size, hash: hash.digest("hex") }
}
