import { existsSync } from "node:fs"
import { recordFailure } from "@peipkg/audit"
import { locked } from "@peipkg/store/service"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { call, type Operation } from "@peipkg/plan/call"
import * as changes from "@peipkg/plan"
import type { Plan } from "@peipkg/plan"
import type { Request } from "@peipkg/plan"
import { requireSystem } from "@peipkg/plan/state"
import { attach, type Attaching, type MediumOptions, rememberingConsent } from "./attach.ts"
import { blobsOf } from "./contents.ts"
import { createMedium, type CreateOptions } from "./create.ts"
import { type Medium, mediumLayer, openMedium } from "./serve.ts"
import { checkBlobs, scriptPath, verifyMedium, type VerifyOptions } from "./verify.ts"

/** What a medium says of itself. */
export interface MediumInfo {
  readonly created_at: string
  readonly architecture: string
  /** The names that it was made for. */
  readonly requested: readonly string[]
  readonly packages: readonly string[]
  /** The bytes of packages and documents, without the installer. */
  readonly size: number
  readonly repositories: readonly {
    readonly name: string
    /** What a target that adds the repository will store. Nothing signs these two. */
    readonly base_url: string
    readonly priority: number
    readonly generated_at: string
    readonly age_seconds: number
  }[]
  /** Whether it carries a script of its own. */
  readonly script: boolean
}

function infoOf(medium: Medium): Operation<MediumInfo> {
  const { created_at, architecture, requested, repositories } = medium.contents
  return Effect.map(Clock.currentTimeMillis, (now) => ({
    created_at,
    architecture,
    requested,
    packages: repositories.flatMap(({ packages }) => packages.map(({ label }) => label)),
    size: blobsOf(medium.contents).reduce((sum, { size }) => sum + size, 0),
    repositories: repositories.map(({ name, base_url, priority, generated_at }) => ({
      name,
      base_url,
      priority,
      generated_at,
      age_seconds: Math.floor((now - Date.parse(generated_at)) / 1000),
    })),
    script: existsSync(scriptPath(medium)),
  }))
}

/** Runs `use` with the medium as the only source. What it taught the target is taken back unless the system changes. */
function fromMedium<A>(
  directory: string,
  how: Attaching,
  options: MediumOptions,
  use: Operation<A>,
  lasting: (result: A) => boolean,
): Operation<A> {
  return Effect.gen(function* () {
    if (how.repairing) yield* requireSystem
    const medium = yield* openMedium(directory)
    // A repair reads only the packages that it needs, so damage elsewhere need not stop it.
    const blobs = how.repairing
      ? medium.contents.repositories.flatMap(({ documents }) => documents)
      : blobsOf(medium.contents)
    const added: Operation<unknown>[] = []
    const takeBack = Effect.suspend(() =>
      Effect.forEach(added.toReversed(), (undo) => Effect.ignore(undo), { discard: true }),
    )
    const attaching = Effect.andThen(
      checkBlobs(medium, blobs),
      attach(medium, options, how, (undo) => added.push(undo)),
    )
    return yield* recordFailure(
      "peipkg.transaction-failed",
      {},
    )(call({ signal: options.signal }, attaching)).pipe(
      Effect.andThen(use),
      Effect.onError(() => takeBack),
      Effect.tap((result) => (lasting(result) ? Effect.void : takeBack)),
      Effect.provide(mediumLayer(medium)),
      rememberingConsent,
      locked,
    )
  })
}

const attachingFor = (request: Request | undefined): Attaching => ({
  repairing: request?.repair !== undefined,
})

export function create(
  directory: string,
  names: readonly string[],
  options: CreateOptions = {},
): Operation<MediumInfo> {
  return call(options, Effect.flatMap(createMedium(directory, names, options), infoOf))
}

export function describe(directory: string): Operation<MediumInfo> {
  return Effect.flatMap(openMedium(directory), infoOf)
}

export function verify(directory: string, options: VerifyOptions = {}): Operation<MediumInfo> {
  return call(
    options,
    Effect.flatMap(openMedium(directory), (medium) =>
      Effect.andThen(verifyMedium(medium, options), infoOf(medium)),
    ),
  )
}

export function plan(
  directory: string,
  request: Request,
  options: MediumOptions = {},
): Operation<Plan> {
  return call(
    options,
    fromMedium(directory, attachingFor(request), options, changes.plan(request), () => false),
  )
}

export function change(
  directory: string,
  request: Request,
  options: MediumOptions & changes.ChangeOptions = {},
): Operation<changes.Outcome> {
  const { confirm, overwriteUnowned, signal, ...listeners } = options
  // The signal goes to the change itself, which knows when it has come too late.
  return call(
    listeners,
    fromMedium(
      directory,
      attachingFor(request),
      options,
      changes.change(request, { confirm, overwriteUnowned, signal }),
      () => true,
    ),
  )
}

export function trust(directory: string, options: MediumOptions = {}): Operation<void> {
  return call(
    options,
    fromMedium(directory, { tolerateUntrusted: true }, options, Effect.void, () => true),
  )
}
