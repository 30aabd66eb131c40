import { progress, Reporter, warn } from "@peipkg/audit"
import { encodePublicKey, fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { about, attempt, attemptToEnd } from "@peipkg/errors/effect"
import {
  type Manifest,
  manifestWarnings,
  type Measured,
  type PackageContents,
} from "@peipkg/format"
import { loadRepositories } from "@peipkg/index"
import { checkContents, examinePackage, hashFiles } from "@peipkg/install"
import { readHostFile, withHostFiles } from "@peipkg/linux/host"
import { createKeyFile } from "@peipkg/signers"
import type { Item } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { quote } from "@peipkg/text"
import { integer } from "@peipkg/text/schema"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { operation, options, plainOperation } from "@peipkg/plan/operation"
import { call, type Operation } from "@peipkg/plan/call"
import { checkSignature, mergeRings, requireSigner, ringOfFiles } from "@peipkg/plan"
import { Signers } from "@peipkg/signers/service"
import { currentSettings } from "@peipkg/plan/state"

/** A package file that passed every check of the format. */
export interface PackageInfo extends Measured {
  readonly file: string
  readonly manifest: Manifest
  /** `verified` is false when the key that the signature names is not known here. */
  readonly signature: { readonly fingerprint: string; readonly verified: boolean } | null
  readonly entries: readonly (Item & { readonly size?: number })[]
}

function describe(
  file: string,
  { hash, size }: Measured,
  { manifest, envelope, entries }: PackageContents,
  verified: boolean,
): PackageInfo {
  return {
    file,
    hash,
    size,
    manifest,
    signature: envelope ? { fingerprint: envelope.fingerprint, verified } : null,
    entries: entries.map((entry) =>
      entry.type === "file"
        ? { type: "file", path: entry.path, size: entry.size, hash: entry.hash }
        : entry,
    ),
  }
}

const { optional, String: Text } = Schema

const warnOfManifest = (manifest: Manifest): Effect.Effect<void> =>
  Effect.forEach(manifestWarnings(manifest), ({ code, message }) => warn(code, message), {
    discard: true,
  })

const InspectOptions = options({
  /** Public key files. If any are given, one of them must have signed it. */
  keys: optional(Schema.Array(Text)),
})

const inspectFile = Effect.fn("inspect")(function* (file: string, keys: readonly string[]) {
  const [{ sys }, { limits }, given] = [
    yield* Root,
    yield* currentSettings,
    yield* ringOfFiles(keys),
  ]
  const size = Number((yield* withHostFiles((files) => files.stat(file))).size)
  const { contents, ...measured } = yield* examinePackage(sys, { path: file }, { limits, size })
  const trust = {
    repository: undefined,
    ring: mergeRings(given, yield* loadRepositories),
    now: yield* Clock.currentTimeMillis,
  }
  const [signer, warnings] = yield* attempt(() => {
    if (given.keys.length > 0) requireSigner(given, contents)
    return [checkSignature(trust, contents), checkContents(contents)] as const
  }).pipe(about(file))
  for (const [code, message] of warnings) yield* warn(code, message)
  yield* warnOfManifest(contents.manifest)
  return describe(file, measured, contents, signer !== null)
})

export const inspect = operation(
  { file: Text, options: InspectOptions },
  (file: string, given: typeof InspectOptions.Type = {}): Operation<PackageInfo> =>
    call(given, inspectFile(file, given.keys ?? [])),
)

export type PackRequest = typeof PackRequest.Type
const PackRequest = Schema.Struct({
  /** A directory or a tar file, laid out as the root will be; `-` for a tar on standard input. */
  source: Text,
  /** The manifest's fields, or the path of a JSON or TOML file that holds them. */
  manifest: Schema.Union([Text, Schema.Record(Text, Schema.Unknown)]),
  /** The file to write, or a directory to write it in under its conventional name. */
  output: Text,
  /** A private key file or a key URI. Without one the package is unsigned. */
  key: optional(Text),
  /** The zstd level, from 1 to 19; 3 unless given. */
  level: optional(integer(1, 19)),
})

const packSource = Effect.fn("pack")(function* ({
  manifest: written,
  key,
  ...request
}: PackRequest) {
  const publish = yield* Effect.promise(() => import("@peipkg/publish"))
  const [{ limits }, report] = [yield* currentSettings, yield* Reporter]
  // The clock would make no two builds alike.
  const time = (yield* attempt(publish.sourceDate)) ?? 0
  const checked = yield* typeof written === "string"
    ? Effect.flatMap(readHostFile(written, limits.manifest_bytes), (bytes) =>
        attempt(() => publish.parseManifestFile(bytes, written, time)),
      )
    : attempt(() => publish.checkManifest(written, () => "the manifest", time))
  const signer = key === undefined ? undefined : yield* (yield* Signers).open(key)
  const onStart = (bytes: number): ((bytes: number) => void) =>
    Effect.runSync(Effect.provideService(progress("pack", bytes), Reporter, report))
  const skip = typeof written === "string" ? [written] : []
  const { file, contents, privileged, ...measured } = yield* attemptToEnd((signal) =>
    publish.pack({
      ...request,
      ...checked,
      signer,
      limits,
      skip,
      signal,
      onStart,
      hashFiles: (files, advance) =>
        Effect.runPromise(hashFiles(request.source, files, advance), { signal }),
    }),
  )
  yield* warnOfManifest(contents.manifest)
  for (const path of privileged)
    yield* warn(
      "setuid-dropped",
      `${quote(path)} is setuid or setgid, and will not be once installed: a package holds no modes`,
    )
  if (signer === undefined)
    yield* warn("unsigned", "the package is unsigned, since no key was given")
  return describe(file, measured, contents, true)
})

export const pack = plainOperation(
  { request: PackRequest },
  (request: PackRequest): Operation<PackageInfo> => packSource(request),
)

export interface KeyInfo {
  readonly fingerprint: string
  /** As PEM. */
  readonly public_key: string
}

const describeKey = (publicKey: Uint8Array): KeyInfo => ({
  fingerprint: fingerprintOf(nodeCrypto, publicKey),
  public_key: encodePublicKey(publicKey),
})

export const generateKey = plainOperation({ file: Text }, (file: string): Operation<KeyInfo> =>
  Effect.map(createKeyFile(file), describeKey),
)

export const showKey = plainOperation({ key: Text }, (key: string): Operation<KeyInfo> =>
  Effect.flatMap(Signers, ({ publicKey }) => Effect.map(publicKey(key), describeKey)),
)
