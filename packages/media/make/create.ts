import { machine } from "node:os"
import { resolve } from "node:path"
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { formatTimestamp } from "@peipkg/format"
import { Directory, type Syscalls, tryLock } from "@peipkg/linux"
import { holdLock } from "@peipkg/linux/lock"
import { situationOf } from "@peipkg/plan"
import type { Operation } from "@peipkg/plan/call"
import { locked, Root } from "@peipkg/store/service"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { PART_BYTES } from "../blobs.ts"
import { type Contents, CONTENTS_FILE } from "../contents.ts"
import { MediumError } from "../errors.ts"
import { MediumFiles } from "../files.ts"
import { infoOf, type MediumInfo } from "../info.ts"
import { installerOf } from "../installer/installer.ts"
import { LIBRARIES } from "../installer/layout.ts"
import type { Part } from "../installer/part.ts"
import { runtime } from "../installer/runtime.ts"
import { scriptParts } from "../installer/script_parts.ts"
import { type Medium, openMedium } from "../medium.ts"
import type { CreateOptions } from "../options.ts"
import { gather, type Order } from "./gather.ts"
import { readRoot } from "./read_root.ts"
import { sortWishes } from "./resolve_names.ts"
import { keptScript, reportDropped } from "./update.ts"
import { writeMedium } from "./write_medium.ts"

export interface CreatedMedium extends MediumInfo {
  /** The packages that it held before, and holds no longer. */
  readonly dropped: readonly string[]
}

function lockMedium(sys: Syscalls, path: string): Disposable {
  using directory = Directory.make(sys, path)
  const busy = (holder: string): MediumError =>
    new MediumError("medium-busy", `${holder} is writing ${path}`)
  return tryLock(directory, { name: ".lock", transient: true, busy })
}

/** With no names, the medium keeps what it was made for. */
const orderFor = Effect.fnUntraced(function* (
  names: readonly string[],
  systems: readonly string[],
  previous: Contents | undefined,
) {
  const roots = yield* Effect.forEach(systems, readRoot)
  const same = names.length === 0 ? previous : undefined
  const { requested, versions } = same ?? (yield* attempt(() => sortWishes(names)))
  const { architecture } = roots[0] ?? same ?? (yield* situationOf())
  const kept = same && roots.length === 0 ? same.builds : []
  return { requested, versions, architecture, roots, kept } satisfies Order
})

const chooseInstaller = Effect.fnUntraced(function* (
  given: readonly Part[],
  previous: Medium | undefined,
  keepScript: boolean,
) {
  const own = yield* runtime
  if (given.length > 0 || previous === undefined || !(yield* infoOf(previous)).script)
    return installerOf(own, given)
  const programs = own.filter(({ path }) => !path.startsWith(`${LIBRARIES}/`))
  const kept = keepScript ? yield* keptScript(previous, programs) : []
  if (kept.length === 0)
    yield* warn(
      "script-dropped",
      "the medium had a script; without --script it gets the usual installer",
    )
  return installerOf(own, kept)
})

function warnOfOtherProcessor(architecture: string): Operation<void> {
  if (architecture === machine()) return Effect.void
  const cause = `the packages are for ${architecture}, but the installer runs only on ${machine()}`
  const step = `attach the target's disk to such a machine, or make the medium on ${architecture}`
  return warn("installer-architecture", `${cause}; ${step}`)
}

export function createMedium(
  given: string,
  names: readonly string[],
  options: CreateOptions,
): Operation<CreatedMedium> {
  return Effect.gen(function* () {
    const [{ sys }, directory, systems] = [yield* Root, resolve(given), options.for ?? []]
    if (names.length + systems.length === 0) {
      const hint = "Name the packages for a new medium, or a system with --for."
      yield* Effect.mapError(openMedium(directory), (error) => error.with({ hint }))
    }
    const script = yield* scriptParts(options)
    const files = new MediumFiles(sys, directory)
    const locking = holdLock(() => lockMedium(sys, directory))
    // Locking makes the directory, so a new medium is locked only once there is something to write.
    const exists = yield* attempt(() => files.has(CONTENTS_FILE))
    if (exists) yield* locking
    const previous = yield* Effect.orElseSucceed(openMedium(directory), () => undefined)
    const order = yield* orderFor(names, systems, previous?.contents)
    const gathered = yield* gather(order, previous)
    const installer = yield* chooseInstaller(script, previous, names.length === 0)
    const contents: Contents = {
      schema_version: 1,
      created_at: formatTimestamp(yield* Clock.currentTimeMillis),
      architecture: order.architecture,
      requested: order.requested,
      versions: order.versions,
      builds: gathered.builds,
      part_bytes: options.partBytes ?? PART_BYTES,
      installer: installer.name,
      installer_architecture: machine(),
      repositories: gathered.repositories,
    }
    yield* warnOfOtherProcessor(contents.architecture)
    if (!exists) yield* locking
    yield* writeMedium({ files, contents }, gathered, installer)
    const dropped = previous ? yield* reportDropped(previous.contents, contents) : []
    return { ...(yield* infoOf({ files, contents })), dropped }
  }).pipe(Effect.scoped, locked)
}
