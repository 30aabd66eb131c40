/**
 * The file that declares a system. It is the Go composer's manifest of schema 1, with `[image]` and
 * `[[file]]` added.
 *
 * @module
 */
import { attempt } from "@peipkg/errors/effect"
import { checkName, checkPath, isBeneath, parseConstraint } from "@peipkg/format"
import { readHostFile } from "@peipkg/linux/host"
import { checkRepoName, checkSystemArchitecture, RepoFile } from "@peipkg/store"
import { decodeEdited, didYouMean, quote } from "@peipkg/text"
import { converted, decode, linesOf, type Locate, mistake, parsed } from "@peipkg/text/schema"
import { parseToml } from "@peipkg/text/toml"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { SourceDate } from "./source_date.ts"

const MAX_FILE_BYTES = 8 * 2 ** 20

/** What a lock gives as the source of a package that no repository supplied. */
export const LOCAL = "local"

const Texts = Schema.Array(Schema.String)
const Pairs = Schema.Record(Schema.String, Schema.String)

const key = <S extends Schema.Top>(schema: S, description: string): S["Rebuild"] =>
  Schema.annotateEncoded<S>({ description })(schema)
const optional = <S extends Schema.Top>(
  schema: S,
  description: string,
): Schema.optionalKey<S["Rebuild"]> => Schema.optionalKey(key(schema, description))

function checkRepositoryName(name: string): string {
  if (name === LOCAL) throw new Error(`a lock uses "${LOCAL}" for local packages; choose another`)
  return checkRepoName(name)
}

function constraintOf(text: string): string {
  return text === "" || text === "*" ? "" : (parseConstraint(text), text)
}

function checkFilePath(written: string): string {
  const path = checkPath(written.replace(/^\//, ""))
  const reserved = /^(?:var\/(?:lib|log)\/peipkg(?:\/|$)|conf\/peipkg\/[^/]*\.repo$)/
  if (reserved.test(path)) throw new Error(`peipkg itself writes ${quote(written)}`)
  return path
}

function variablesOf(env: readonly string[] | Readonly<Record<string, string>>): string[] {
  const all = Array.isArray(env) ? env : Object.entries(env).map((pair) => pair.join("="))
  const odd = all.find((each) => !/^[^=]+=/.test(each))
  if (odd !== undefined) throw new Error(`${quote(odd)} is not NAME=VALUE`)
  return all
}

const Repository = Schema.Struct({
  name: key(parsed(checkRepositoryName), "What this system calls the repository"),
  ...RepoFile.fields,
})

const Package = Schema.Struct({
  name: parsed(checkName),
  version: optional(parsed(constraintOf), 'A constraint, such as ">= 1.2"; "" and "*" mean any'),
  repository: optional(Schema.String, "The only repository that may supply this name"),
})

const Image = Schema.Struct({
  entrypoint: optional(Texts, "The program that a container runs, with its first arguments"),
  cmd: optional(Texts, "The default arguments"),
  env: optional(converted(Schema.Union([Texts, Pairs]), variablesOf), "NAME=VALUE, or a table"),
  labels: Schema.optionalKey(Pairs),
})

const File = Schema.Struct({
  path: key(parsed(checkFilePath), "Where it goes in the root"),
  source: optional(Schema.String, "The file to copy, relative to this one"),
  text: optional(Schema.String, "Its content, in place of source"),
})

export const SystemFile = Schema.Struct({
  schema: Schema.Literal(1),
  arch: key(parsed(checkSystemArchitecture), "The system's architecture, such as x86_64"),
  source_date: SourceDate,
  local_packages: optional(Texts, "Paths or globs of package files, which outrank repositories"),
  repository: Schema.optionalKey(Schema.Array(Repository)),
  package: Schema.Array(Package).check(Schema.isMinLength(1, { expected: "one or more tables" })),
  image: optional(Image, "How an OCI image runs"),
  file: optional(Schema.Array(File), "Files that no package owns"),
}).annotate({ description: "A declared system, for peipkg sync and peipkg compose" })

/** A system file's content, and the path that it was read from. */
export type DeclaredSystem = typeof SystemFile.Type & { readonly path: string }
export type DeclaredRepository = typeof Repository.Type
export type DeclaredFile = typeof File.Type

export function checkDistinct<Key extends string>(
  tables: readonly Readonly<Record<Key, string>>[],
  [list, name]: readonly [string, Key],
  lines: Locate,
): void {
  const seen = new Set<string>()
  for (const [index, { [name]: value }] of tables.entries()) {
    if (seen.has(value))
      throw mistake(lines, { path: [list, index, name], cause: `repeats ${quote(value)}` })
    seen.add(value)
  }
}

/** The rules that span several values. */
function checkTables(system: typeof SystemFile.Type, lines: Locate): void {
  const { repository: repositories = [], package: packages, file: files = [] } = system
  checkDistinct(repositories, ["repository", "name"], lines)
  checkDistinct(packages, ["package", "name"], lines)
  checkDistinct(files, ["file", "path"], lines)
  const names = repositories.map(({ name }) => name)
  for (const [index, { repository }] of packages.entries()) {
    if (!repository || names.includes(repository)) continue
    const cause = `is ${quote(repository)}, which is no [[repository]] of this file${didYouMean(repository, names)}`
    throw mistake(lines, { path: ["package", index, "repository"], cause })
  }
  for (const [index, { path, source, text }] of files.entries()) {
    if ((source === undefined) === (text === undefined))
      throw mistake(lines, { path: ["file", index], cause: "must have either source or text" })
    const above = files.find((other) => isBeneath(path, other.path))
    if (above !== undefined) {
      const cause = `is beneath ${quote(above.path)}, which is a file`
      throw mistake(lines, { path: ["file", index, "path"], cause })
    }
  }
}

export const readSystemFile = Effect.fn("readSystemFile")(function* (path: string) {
  const bytes = yield* readHostFile(path, MAX_FILE_BYTES)
  return yield* attempt((): DeclaredSystem => {
    const text = decodeEdited(bytes, path)
    const lines = linesOf(text, path)
    const system = decode(SystemFile, parseToml(text, path), lines)
    checkTables(system, lines)
    return { ...system, path }
  })
})
