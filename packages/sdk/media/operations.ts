import { existsSync } from "node:fs"
import { recordFailure } from "@peipkg/audit"
import { locked } from "@peipkg/store/service"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "../call.ts"
import { change, type ChangeOptions, type Outcome } from "../plan/change.ts"
import { draftPlan } from "../plan/draft_plan.ts"
import type { Plan } from "../plan/plan.ts"
import type { Request } from "../plan/request.ts"
import { attach, type MediumOptions, rememberingConsent } from "./attach.ts"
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
    readonly generated_at: string
    readonly age_seconds: number
  }[]
  /** Whether it carries a script of its own. */
  readonly script: boolean
}

function describe(medium: Medium): Operation<MediumInfo> {
  const { created_at, architecture, requested, repositories } = medium.contents
  return Effect.map(Clock.currentTimeMillis, (now) => ({
    created_at,
    architecture,
    requested,
    packages: repositories.flatMap(({ packages }) => packages.map(({ label }) => label)),
    size: blobsOf(medium.contents).reduce((sum, { size }) => sum + size, 0),
    repositories: repositories.map(({ name, generated_at }) => ({
      name,
      generated_at,
      age_seconds: Math.floor((now - Date.parse(generated_at)) / 1000),
    })),
    script: existsSync(scriptPath(medium)),
  }))
}

/** Runs `use` with the medium as the only source. Repositories added for it go again unless it changes the system. */
function fromMedium<A>(
  directory: string,
  request: Request,
  options: MediumOptions,
  use: Operation<A>,
  lasting: (result: A) => boolean,
): Operation<A> {
  return Effect.gen(function* () {
    const medium = yield* openMedium(directory)
    // A repair reads only the packages that it needs, so damage elsewhere need not stop it.
    const repairing = request.repair !== undefined
    const blobs = repairing
      ? medium.contents.repositories.flatMap(({ documents }) => documents)
      : blobsOf(medium.contents)
    const added: Operation<unknown>[] = []
    const takeBack = Effect.suspend(() =>
      Effect.forEach(added.toReversed(), (undo) => Effect.ignore(undo), { discard: true }),
    )
    const attaching = Effect.andThen(
      checkBlobs(medium, blobs),
      attach(medium, options, { tolerateOlder: repairing }, (undo) => added.push(undo)),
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

export const media = {
  /** Writes or updates a medium with these packages and their dependencies, then proves it. */
  create: (
    directory: string,
    names: readonly string[],
    options: CreateOptions = {},
  ): Operation<MediumInfo> =>
    call(options, Effect.flatMap(createMedium(directory, names, options), describe)),

  /** Reads a medium's table of contents, and checks nothing. */
  describe: (directory: string, options: CallOptions = {}): Operation<MediumInfo> =>
    call(options, Effect.flatMap(openMedium(directory), describe)),

  /** Checks a medium's content and installer, trusting this root's repositories and `anchors`. */
  verify: (directory: string, options: VerifyOptions = {}): Operation<MediumInfo> =>
    call(
      options,
      Effect.flatMap(openMedium(directory), (medium) =>
        Effect.andThen(verifyMedium(medium, options), describe(medium)),
      ),
    ),

  /** Like `plan`, from the medium alone. It refreshes the root's repositories from the medium. */
  plan: (directory: string, request: Request, options: MediumOptions = {}): Operation<Plan> =>
    call(
      options,
      fromMedium(
        directory,
        request,
        options,
        Effect.map(draftPlan(request), ({ plan }) => plan),
        () => false,
      ),
    ),

  /** Like `change`, from the medium alone. */
  change(
    directory: string,
    request: Request,
    options: MediumOptions & ChangeOptions = {},
  ): Operation<Outcome> {
    const { confirm, overwriteUnowned, signal, ...listeners } = options
    // The signal goes to the change itself, which knows when it has come too late.
    return call(
      listeners,
      fromMedium(
        directory,
        request,
        options,
        change(request, { confirm, overwriteUnowned, signal }),
        () => true,
      ),
    )
  },

  /** Adds or refreshes each of the medium's repositories that something vouches for, to use with `mediumPlugin`. */
  trust: (directory: string, options: MediumOptions = {}): Operation<void> =>
    call(
      options,
      Effect.flatMap(openMedium(directory), (medium) =>
        Effect.andThen(
          checkBlobs(medium, blobsOf(medium.contents)),
          attach(medium, options, { tolerateUntrusted: true }, () => {}),
        ).pipe(Effect.provide(mediumLayer(medium)), locked),
      ),
    ),
}
