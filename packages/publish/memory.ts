/**
 * What the publisher remembers of a repository, in its user's state directory: whoever can write to
 * the served directory cannot change it.
 *
 * @module
 */
import { createHash, randomUUID } from "node:crypto"
import { homedir } from "node:os"
import { dirname, isAbsolute, join } from "node:path"
import { warn } from "@peipkg/audit"
import { errnoOf, type PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { encodeJson, isBeneath } from "@peipkg/format"
import { readDocument, SchemaVersion, Sha256, WholeNumber } from "@peipkg/format/schema"
import { withHostFiles } from "@peipkg/linux/host"
import { converted } from "@peipkg/text/schema"
import { parseDescriptor } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { PublishError } from "./errors.ts"
import { MemoryDirectory } from "./memory_directory.ts"

/** The descriptor and the indexes that the last publication from this account left. */
export type Memory = Omit<typeof Memory.Type, "schema_version">
const Memory = Schema.Struct({
  schema_version: SchemaVersion,
  descriptor: converted(Schema.Unknown, (value) => parseDescriptor(encodeJson(value))),
  index_version: WholeNumber,
  index_hashes: Schema.Array(Sha256),
})

function stateDirectory(): string {
  const { XDG_STATE_HOME: state = "" } = process.env
  if (isAbsolute(state)) return join(state, "peipkg/published")
  // An empty HOME would mean the working directory, which may be served or thrown away.
  if (!isAbsolute(homedir())) throw new Error("HOME is not an absolute path")
  return join(homedir(), ".local/state/peipkg/published")
}

/**
 * Several repositories may take turns at one path, so each has files under its name, and the last
 * has them under the path alone too. The path counts as given and resolved, so a new link hides nothing.
 */
const filesFor = Effect.fnUntraced(function* (directory: string, name: string | undefined) {
  const real = yield* withHostFiles((files) => files.realPath(directory))
  const state = (yield* MemoryDirectory) ?? (yield* attempt(stateDirectory))
  const paths = [...new Set([real, directory])]
  if (paths.some((path) => isBeneath(state, path))) return []
  const keys = [...(name === undefined ? [] : paths.map((path) => `${path}\0${name}`)), ...paths]
  return keys.map((key) => join(state, `${createHash("sha256").update(key).digest("hex")}.json`))
})

/** The last publication of the repository `name` to this directory, or else of any. */
export const recall: (
  directory: string,
  name: string | undefined,
) => Effect.Effect<Memory | undefined, PeipkgError> = Effect.fn("recall")(
  function* (directory, name) {
    for (const file of yield* Effect.orElseSucceed(filesFor(directory, name), () => [])) {
      const bytes = yield* Effect.catchIf(
        withHostFiles((files) => files.readFile(file)),
        (error) => /^E(?:NOENT|NOTDIR|ACCES)$/.test(errnoOf(error) ?? ""),
        () => Effect.succeed(undefined),
      )
      if (bytes === undefined) continue
      return yield* Effect.mapError(
        attempt(() => readDocument(Memory, bytes, file)),
        ({ message }) => new PublishError("publisher-memory-damaged", message),
      )
    }
    return undefined
  },
)

/** The repository is published by now, so a failure only warns. */
export function remember(directory: string, memory: Memory): Effect.Effect<void> {
  const forgotten = (cause: string): Effect.Effect<void> =>
    warn(
      "not-remembered",
      `this repository's keys cannot be remembered (${cause}); set XDG_STATE_HOME to a private directory, or always pass --anchor`,
    )
  const write = (file: string): Effect.Effect<void, PeipkgError> =>
    withHostFiles((files) =>
      Effect.gen(function* () {
        const temporary = `${file}.${randomUUID()}`
        yield* files.makeDirectory(dirname(file), { recursive: true, mode: 0o700 })
        const handle = yield* files.open(temporary, { flag: "wx", mode: 0o600 })
        yield* handle.writeAll(encodeJson({ schema_version: 1, directory, ...memory }))
        yield* handle.sync
        yield* files.rename(temporary, file)
      }).pipe(Effect.scoped),
    )
  return Effect.flatMap(filesFor(directory, memory.descriptor.repo.name), (files) =>
    files.length === 0
      ? forgotten("the state directory is inside it")
      : Effect.forEach(files, write, { discard: true }),
  ).pipe(Effect.catch(({ message }) => forgotten(message)))
}
