import { attempt } from "@peipkg/errors/effect"
import { checkInstalled, checkOwnFiles, type FileProblem } from "@peipkg/install"
import type { Operation } from "@peipkg/plan/call"
import { plainOperation } from "@peipkg/plan/operation"
import {
  findInstalled,
  installedIn,
  reading,
  requireSystem,
  warnOfOrphans,
} from "@peipkg/plan/state"
import { checkIntegrity } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"

export interface Verification {
  /** False if anything but edited configuration differs. */
  readonly ok: boolean
  readonly packages: number
  readonly checked: number
  readonly problems: readonly FileProblem[]
  /** Packages whose signing key has since been revoked. */
  readonly revoked: readonly string[]
}

const verifyRoot = Effect.fn("verify")(function* (names: readonly string[]) {
  yield* requireSystem
  yield* withStore(checkIntegrity)
  const installed = yield* reading((db, store) => installedIn(store, db))
  const chosen =
    names.length === 0
      ? installed
      : yield* attempt(() => [...new Set(names)].map((name) => findInstalled(installed, name)))
  yield* warnOfOrphans(chosen)
  const { checked, problems } = yield* checkInstalled(chosen)
  const own = names.length === 0 ? yield* withStore((store) => checkOwnFiles(store, problems)) : []
  return {
    ok: own.length === 0 && problems.every(({ problem }) => problem === "edited"),
    packages: chosen.length,
    checked,
    problems: [...problems, ...own],
    revoked: chosen.filter(({ signer_revoked }) => signer_revoked).map(({ name }) => name),
  }
})

export const verify = plainOperation(
  { names: Schema.optional(Schema.Array(Schema.String)) },
  (names?: readonly string[]): Operation<Verification> => verifyRoot(names ?? []),
)
