import { basename } from "node:path"
import { isSha256Hex } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { checkArchitecture, checkName, formatTimestamp, parseVersion } from "@peipkg/format"
import { readHostFile, withHostFiles } from "@peipkg/linux/host"
import { decodeEdited } from "@peipkg/text"
import { decode, linesOf, parsed } from "@peipkg/text/schema"
import { parseToml, stringifyToml } from "@peipkg/text/toml"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { ComposeError } from "./errors.ts"
import { SourceDate } from "./source_date.ts"
import { checkDistinct, type DeclaredSystem } from "./system_file.ts"

const MAX_LOCK_BYTES = 32 * 2 ** 20

const LockedPackage = Schema.Struct({
  name: parsed(checkName),
  version: parsed((text) => (parseVersion(text), text)),
  architecture: parsed(checkArchitecture),
  /** A repository's name, or `local`. */
  source: Schema.String,
  /** Where the file was when it was locked. A build finds it by its hash, in a verified index. */
  url: Schema.String,
  /** The SHA-256 of the package file. */
  hash: Schema.String.check(
    Schema.makeFilter(isSha256Hex, { expected: "64 lower-case hexadecimal digits" }),
  ),
})
export type LockedPackage = typeof LockedPackage.Type

/** The Go composer's lock. It refuses any other key. */
const Lock = Schema.Struct({
  schema: Schema.Literal(1),
  arch: parsed(checkArchitecture),
  source_date: SourceDate,
  manifest: Schema.optionalKey(Schema.String),
  package: Schema.Array(LockedPackage),
})
export type Lock = typeof Lock.Type

export const lockPathOf = (file: string): string => `${file.replace(/\.toml$/, "")}.lock.toml`

export function lockOf(system: DeclaredSystem, packages: readonly LockedPackage[]): Lock {
  const { arch, source_date, path } = system
  const sorted = packages.toSorted((a, b) => (a.name < b.name ? -1 : 1))
  return { schema: 1, arch, source_date, manifest: basename(path), package: sorted }
}

function decodeLock(bytes: Uint8Array, path: string): Lock {
  const text = decodeEdited(bytes, path)
  const [table, lines] = [parseToml(text, path), linesOf(text, path)]
  if (typeof table.schema === "number" && table.schema > 1) {
    const message = `${path} is a lock of schema ${table.schema}, and this peipkg knows schema 1`
    throw new ComposeError("lock-unsupported", message)
  }
  const lock = decode(Lock, table, lines)
  checkDistinct(lock.package, ["package", "name"], lines)
  return lock
}

/** `undefined` if there is none, unless it is `required`. */
export const readLock = Effect.fn("readLock")(function* (path: string, required: boolean) {
  if (yield* withHostFiles((files) => files.exists(path))) {
    const bytes = yield* readHostFile(path, MAX_LOCK_BYTES)
    return yield* attempt(() => decodeLock(bytes, path))
  }
  if (!required) return undefined
  return yield* Effect.fail(new ComposeError("lock-missing", `there is no lock at ${path}`))
})

/** Replaces the file whole or not at all. A pipe or a device is written to as it is. */
export function writeLock(path: string, lock: Lock): Effect.Effect<void, PeipkgError> {
  const table = { ...lock, source_date: formatTimestamp(lock.source_date * 1000) }
  const text = `# Written by peipkg compose lock. Do not edit.\n${stringifyToml(table).trimEnd()}\n`
  return withHostFiles(
    Effect.fnUntraced(function* (files) {
      const exists = yield* files.exists(path)
      if (exists && (yield* files.stat(path)).type !== "File")
        return yield* files.writeFileString(path, text)
      const target = exists ? yield* files.realPath(path) : path
      const temporary = `${target}.${process.pid}.tmp`
      yield* files.writeFileString(temporary, text, { flag: "wx" }).pipe(
        Effect.andThen(files.rename(temporary, target)),
        Effect.onError(() => Effect.ignore(files.remove(temporary))),
      )
    }),
  ).pipe(about(path), Effect.uninterruptible)
}
