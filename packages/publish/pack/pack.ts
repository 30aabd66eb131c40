import { createHash, randomBytes } from "node:crypto"
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, statSync } from "node:fs"
import { dirname, join, resolve } from "node:path"
import { setImmediate as yieldToSignals } from "node:timers/promises"
import type { Signer } from "@peipkg/crypto"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import {
  arrange,
  DEFAULT_LIMITS,
  fileNameOf,
  type Limits,
  overridesOf,
  type PackManifest,
  type SourceEntry,
  throwFaults,
  writePackage,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { checkOverrides } from "@peipkg/kacs"
import { nativeSyscalls } from "@peipkg/linux"
import type { PackageFile } from "../package_file.ts"
import { openSource } from "./open_source.ts"

type Advance = (bytes: number) => void

export interface Packing {
  /** A directory or a tar file, laid out as the root will be; `-` for a tar on standard input. */
  readonly source: string
  readonly manifest: PackManifest
  /** Those already found in the manifest. They are reported together with the source's. */
  readonly faults?: readonly PeipkgError[]
  /** The file to write, or a directory to write it in under its conventional name. */
  readonly output: string
  readonly signer?: Signer | undefined
  readonly level?: number | undefined
  readonly limits?: Limits | undefined
  /** Files inside the source that are not payload, such as the manifest. */
  readonly skip?: readonly string[]
  readonly signal: AbortSignal
  /** Told how many bytes there are to read; gives the function that counts them. */
  readonly onStart?: (bytes: number) => Advance
  /** A quicker way to hash a directory's files. Any that it gives no hash are read again. */
  readonly hashFiles?: (
    files: readonly { path: string; size: number }[],
    advance: Advance,
  ) => Promise<readonly (string | undefined)[]>
}

export interface Packed extends PackageFile {
  /** The files that lost a setuid or setgid bit. */
  readonly privileged: readonly string[]
}

const YIELD_BYTES = 8 * 2 ** 20
/** The disk works meanwhile, so that the closing flush has little to wait for. */
const WRITEBACK_STRIDE = 4 * 2 ** 20

function descriptorFaults(manifest: PackManifest): PeipkgError[] {
  return [...overridesOf(manifest)].flatMap((override) => {
    try {
      checkOverrides(new Map([override]))
      return []
    } catch (error) {
      return [toPeipkgError(error)]
    }
  })
}

function outputFile({ output, manifest }: Packing): string {
  const isDirectory =
    output.endsWith("/") || statSync(output, { throwIfNoEntry: false })?.isDirectory()
  return resolve(output, isDirectory ? fileNameOf(manifest) : "")
}

async function withHashes(
  entries: readonly SourceEntry[],
  directory: string | undefined,
  { hashFiles }: Packing,
  advance: Advance,
): Promise<readonly SourceEntry[]> {
  if (directory === undefined || hashFiles === undefined) return entries
  const files = entries.filter((entry) => entry.type === "file")
  const hashes = await hashFiles(
    files.map(({ path, size }) => ({ path: `${directory}/${path}`, size })),
    advance,
  )
  let next = 0
  return entries.map((entry) =>
    entry.type === "file" ? { ...entry, hash: hashes[next++] } : entry,
  )
}

/** Writes one package. The output appears whole or not at all. */
export async function pack(packing: Packing): Promise<Packed> {
  const { source, manifest, signer, level, signal, limits = DEFAULT_LIMITS } = packing
  const file = outputFile(packing)
  using held = new DisposableStack()
  function createBeside(): { path: string; fd: number } {
    mkdirSync(dirname(file), { recursive: true })
    const path = join(dirname(file), `.peipkg-pack-${randomBytes(6).toString("hex")}`)
    const fd = held.adopt(openSync(path, "wx+"), closeSync)
    held.defer(() => rmSync(path, { force: true }))
    return { path, fd }
  }

  const skip = [file, ...(packing.skip ?? [])]
  const scratchFile = (): number => createBeside().fd
  const listing = await openSource(source, { skip, limits, signal, held, scratchFile })
  const { entries, faults } = arrange(manifest, listing.entries)
  throwFaults([
    ...(packing.faults ?? []),
    ...descriptorFaults(manifest),
    ...listing.faults,
    ...faults,
  ])

  const total = entries.reduce((sum, entry) => sum + (entry.type === "file" ? entry.size : 0), 0)
  const advance = packing.onStart?.(2 * total) ?? (() => {})
  const hashed = await withHashes(entries, listing.directory, packing, advance)
  let unbroken = 0
  async function onRead(bytes: number): Promise<void> {
    advance(bytes)
    if ((unbroken += bytes) < YIELD_BYTES) return
    unbroken = 0
    await yieldToSignals()
    signal.throwIfAborted()
  }

  const [{ path, fd }, hash] = [createBeside(), createHash("sha256")]
  let size = 0
  function output(bytes: Uint8Array): void {
    nativeSyscalls.write(fd, bytes)
    hash.update(bytes)
    size += bytes.length
    if (size % WRITEBACK_STRIDE < bytes.length) nativeSyscalls.startWriteback(fd)
  }
  const contents = await writePackage(nodeEngine, manifest, { entries: hashed, faults }, output, {
    signer,
    level,
    limits,
    onRead,
  })
  fsyncSync(fd)
  renameSync(path, file)
  return { file, contents, size, hash: hash.digest("hex"), privileged: listing.privileged }
}
