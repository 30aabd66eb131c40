import { statSync } from "node:fs"
import { progress, Reporter, warn } from "@peipkg/audit"
import { encodePublicKey, fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { about, attempt, attemptAsync, attemptToEnd } from "@peipkg/errors/effect"
import type { Manifest, Measured, PackageContents } from "@peipkg/format"
import { loadRepositories } from "@peipkg/index"
import { checkContents, examinePackage } from "@peipkg/install"
import { readHostFile } from "@peipkg/linux"
import { generateKeyFile } from "@peipkg/signers"
import type { Item } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as is from "@peipkg/text/table"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { argument } from "@peipkg/plan/old_arguments"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { mergeRings, requireSigner, ringOfFiles } from "@peipkg/plan"
import { checkSignature } from "@peipkg/plan"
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

export interface InspectOptions extends CallOptions {
  /** Public key files. If any are given, one of them must have signed it. */
  readonly keys?: readonly string[] | undefined
}

export function inspect(file: string, options: InspectOptions = {}): Operation<PackageInfo> {
  const inspecting = Effect.gen(function* () {
    const [{ sys }, { limits }, given] = [
      yield* Root,
      yield* currentSettings,
      yield* ringOfFiles(options.keys ?? []),
    ]
    const { size } = yield* attempt(() => statSync(file))
    const { contents, ...measured } = yield* examinePackage(sys, { path: file }, { limits, size })
    const vouching = {
      repository: undefined,
      ring: mergeRings(given, yield* loadRepositories),
      now: yield* Clock.currentTimeMillis,
    }
    const [signer, warnings] = yield* attempt(() => {
      if (given.keys.length > 0) requireSigner(given, contents)
      return [checkSignature(vouching, contents), checkContents(contents)] as const
    }).pipe(about(file))
    for (const [code, message] of warnings) yield* warn(code, message)
    return describe(file, measured, contents, signer !== null)
  })
  return call(options, inspecting)
}

export interface PackRequest {
  /** A directory or a tar file, laid out as the root will be. */
  readonly source: string
  /** The manifest's fields, or the path of a JSON or TOML file that holds them. */
  readonly manifest: string | Readonly<Record<string, unknown>>
  /** The file to write, or a directory to write it in under its conventional name. */
  readonly output: string
  /** A private key file or a key URI. Without one the package is unsigned. */
  readonly key?: string | undefined
  /** The zstd level, from 1 to 19; 3 unless given. */
  readonly level?: number | undefined
}

/** Reproducible builds pass the time in SOURCE_DATE_EPOCH. The clock would make no two alike. */
function defaultBuildTime(): number {
  return (
    is.integer(0)(
      Number(process.env.SOURCE_DATE_EPOCH ?? 0),
      argument("the environment", "SOURCE_DATE_EPOCH"),
    ) * 1000
  )
}

export function pack({
  source,
  manifest,
  output,
  key,
  level,
}: PackRequest): Operation<PackageInfo> {
  return Effect.gen(function* () {
    const [publish, { limits }, report] = [
      yield* Effect.promise(() => import("@peipkg/publish")),
      yield* currentSettings,
      yield* Reporter,
    ]
    const draft = yield* attempt(() => {
      return typeof manifest === "string"
        ? publish.parseDraft(
            readHostFile(manifest, limits.manifest_bytes),
            manifest,
            defaultBuildTime(),
          )
        : publish.readDraft(manifest, argument("the manifest"), defaultBuildTime())
    })
    if (/~\d/.test(draft.version))
      yield* warn(
        "tilde-number",
        `${draft.version} sorts above the same version without the tilde; write ~rc1 for a pre-release`,
      )
    if (key === undefined)
      yield* warn("unsigned", "the package is unsigned, since no key was given")
    const signer = key === undefined ? undefined : yield* (yield* Signers).open(key)
    const onStart = (bytes: number): ((bytes: number) => void) =>
      Effect.runSync(Effect.provideService(progress("pack", bytes), Reporter, report))
    const skip = typeof manifest === "string" ? [manifest] : []
    const { file, contents, ...measured } = yield* attemptToEnd((signal) =>
      publish.pack({ source, draft, output, signer, level, limits, skip, signal, onStart }),
    )
    return describe(file, measured, contents, true)
  })
}

export interface KeyInfo {
  readonly fingerprint: string
  /** As PEM. */
  readonly public_key: string
}

const describeKey = (publicKey: Uint8Array): KeyInfo => ({
  fingerprint: fingerprintOf(nodeCrypto, publicKey),
  public_key: encodePublicKey(publicKey),
})

export function generateKey(file: string): Operation<KeyInfo> {
  return attemptAsync(async () => describeKey((await generateKeyFile(file)).publicKey))
}

export function showKey(key: string): Operation<KeyInfo> {
  return Effect.flatMap(Signers, ({ publicKey }) => Effect.map(publicKey(key), describeKey))
}
