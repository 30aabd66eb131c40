/**
 * The host's own files and programs, as Effect's platform services. A script swaps one by providing
 * its layer. Otherwise `@effect/platform-node` supplies it, loaded at first use. Work inside a root
 * does not come through here: it stays on held directory descriptors.
 *
 * @module
 */
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"
import { FileSystem } from "effect/FileSystem"
import * as Option from "effect/Option"
import * as Path from "effect/Path"
import type { PlatformError } from "effect/PlatformError"
import { ChildProcessSpawner } from "effect/process/ChildProcessSpawner"
import { PathError } from "./errors.ts"

export const hostFiles: Effect.Effect<FileSystem> = Effect.gen(function* () {
  const provided = yield* Effect.serviceOption(FileSystem)
  if (Option.isSome(provided)) return provided.value
  const { layer } = yield* Effect.promise(() => import("@effect/platform-node/NodeFileSystem"))
  return yield* Effect.provide(FileSystem, layer)
})

export const hostProcesses: Effect.Effect<ChildProcessSpawner["Service"]> = Effect.gen(
  function* () {
    const provided = yield* Effect.serviceOption(ChildProcessSpawner)
    if (Option.isSome(provided)) return provided.value
    const { layer } = yield* Effect.promise(
      () => import("@effect/platform-node/NodeChildProcessSpawner"),
    )
    return yield* ChildProcessSpawner.pipe(
      Effect.provide(layer),
      Effect.provide(Path.layer),
      Effect.provideService(FileSystem, yield* hostFiles),
    )
  },
)

/** The platform calls a full or read-only disk `Unknown`, so the code comes from the cause. */
export function fromPlatformError({ reason, message }: PlatformError): PeipkgError {
  if (reason.cause instanceof Error) return toPeipkgError(reason.cause)
  const code = { NotFound: "ENOENT", PermissionDenied: "EACCES" }[reason._tag as string] ?? "EIO"
  return toPeipkgError(Object.assign(new Error(message), { code }))
}

/** Work on the host's files, its failures given our codes. */
export function withHostFiles<A, R>(
  work: (files: FileSystem) => Effect.Effect<A, PlatformError, R>,
): Effect.Effect<A, PeipkgError, R> {
  return Effect.mapError(Effect.flatMap(hostFiles, work), fromPlatformError)
}

/** A small file that the operator named. It may be a pipe, such as `/dev/stdin`. */
export function readHostFile(path: string, limit: number): Effect.Effect<Uint8Array, PeipkgError> {
  const reading = withHostFiles((files) =>
    Effect.gen(function* () {
      const file = yield* files.open(path)
      const buffer = Buffer.allocUnsafeSlow(limit + 1)
      let [length, last] = [0, 1]
      while (last > 0 && length <= limit) length += last = yield* file.read(buffer.subarray(length))
      return buffer.subarray(0, length)
    }),
  )
  return Effect.scoped(reading).pipe(
    Effect.filterOrFail(
      ({ length }) => length <= limit,
      () => new PathError("file-too-large", `larger than ${limit} bytes`),
    ),
    Effect.mapError((error: PeipkgError) => error.about(path)),
  )
}
