/**
 * Making, checking and using a medium, as the SDK offers them.
 *
 * @module
 */
import { attempt } from "@peipkg/errors/effect"
import * as changes from "@peipkg/plan"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options, plainOperation } from "@peipkg/plan/operation"
import { rebuild as rebuildDatabase, RebuildOptions, type Rebuilt } from "@peipkg/plan/rebuild"
import { isRepair, type Request } from "@peipkg/plan/request"
import { requireSystem } from "@peipkg/plan/state"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { infoOf, type MediumInfo } from "./info.ts"
import { checkIncludedFiles } from "./installer/check_installer.ts"
import { type CreatedMedium, createMedium } from "./make/create.ts"
import { openMedium } from "./medium.ts"
import { CreateOptions, MediumOptions, VerifyOptions } from "./options.ts"
import { fromMedium } from "./use/from_medium.ts"
import { type VerifiedMedium, verifyMedium } from "./verify.ts"

const DIRECTORY = { directory: Schema.String }

export const create = operation(
  { ...DIRECTORY, names: Schema.UndefinedOr(Schema.Array(Schema.String)), options: CreateOptions },
  (directory: string, names?: readonly string[], given?: CreateOptions): Operation<CreatedMedium> =>
    call(given ?? {}, createMedium(directory, names ?? [], given ?? {})),
)

export const describe = plainOperation(DIRECTORY, (directory: string): Operation<MediumInfo> =>
  Effect.flatMap(openMedium(directory), infoOf),
)

export const verify = operation(
  { ...DIRECTORY, options: VerifyOptions },
  (directory: string, given: VerifyOptions = {}): Operation<VerifiedMedium> =>
    call(
      given,
      Effect.flatMap(openMedium(directory), (medium) => verifyMedium(medium, given)),
    ),
)

/** Only a request that chooses among versions needs a current medium; one that brings nothing needs none. */
function forRequest<A>(
  directory: string,
  request: Request | undefined,
  given: MediumOptions,
  lasting: boolean,
  work: Operation<A>,
): Operation<A> {
  const { install, exactly, upgrade, downgrade, reinstall, undo } = request ?? {}
  const [current, repairs] = [Boolean(install ?? exactly ?? upgrade), isRepair(request ?? {})]
  if (!current && !repairs && (downgrade ?? reinstall ?? undo) === undefined) return work
  const using = fromMedium(directory, given, { trusted: current, current, lasting }, work)
  return repairs ? Effect.andThen(requireSystem, using) : using
}

export const plan = operation(
  { ...DIRECTORY, request: Schema.Unknown, options: MediumOptions },
  (directory: string, request: Request, given: MediumOptions = {}): Operation<changes.Plan> =>
    call(given, forRequest(directory, request, given, false, changes.plan(request))),
)

const MediumChangeOptions = options({ ...MediumOptions.fields, ...changes.ChangeOptions.fields })

export const change = operation(
  { ...DIRECTORY, request: Schema.Unknown, options: MediumChangeOptions },
  (
    directory: string,
    request: Request,
    given: typeof MediumChangeOptions.Type = {},
  ): Operation<changes.Outcome> => {
    // The signal goes to the change itself, which knows when it has come too late.
    const { confirm, overwriteUnowned, downloadOnly, signal, ...listeners } = given
    const changing = changes.change(request, { confirm, overwriteUnowned, downloadOnly, signal })
    return call(listeners, forRequest(directory, request, given, true, changing))
  },
)

const MediumRebuildOptions = options({ ...MediumOptions.fields, ...RebuildOptions.fields })

export const rebuild = operation(
  { ...DIRECTORY, options: MediumRebuildOptions },
  (directory: string, given: typeof MediumRebuildOptions.Type = {}): Operation<Rebuilt> => {
    const use = { trusted: false, current: false, lasting: !given.dryRun }
    return rebuildDatabase(given, (finding) => fromMedium(directory, given, use, finding))
  },
)

export const trust = operation(
  { ...DIRECTORY, options: MediumOptions },
  (directory: string, given: MediumOptions = {}): Operation<void> => {
    const checking = Effect.flatMap(openMedium(directory), ({ files, contents }) =>
      attempt(() => checkIncludedFiles(files, contents.installer)),
    )
    const use = { trusted: false, current: true, lasting: true }
    return call(given, fromMedium(directory, given, use, checking))
  },
)
