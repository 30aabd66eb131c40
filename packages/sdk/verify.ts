import { attempt } from "@peipkg/errors/effect"
import { checkInstalled, type FileProblem } from "@peipkg/install"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import {
  findInstalled,
  installedIn,
  reading,
  requireSystem,
  warnOfOrphans,
} from "@peipkg/plan/state"

export interface Verification {
  /** False if anything but edited configuration differs. */
  readonly ok: boolean
  readonly packages: number
  readonly checked: number
  readonly problems: readonly FileProblem[]
  /** Packages whose signing key has since been revoked. */
  readonly revoked: readonly string[]
}

export function verify(names?: readonly string[]): Operation<Verification> {
  return Effect.gen(function* () {
    yield* requireSystem
    const installed = yield* reading((db, store) => installedIn(store, db))
    const chosen =
      names === undefined || names.length === 0
        ? installed
        : yield* attempt(() => [...new Set(names)].map((name) => findInstalled(installed, name)))
    yield* warnOfOrphans(chosen)
    const { checked, problems } = yield* checkInstalled(chosen)
    const revoked = chosen.filter(({ signer_revoked }) => signer_revoked).map(({ name }) => name)
    return {
      ok: problems.every(({ problem }) => problem === "edited"),
      packages: chosen.length,
      checked,
      problems,
      revoked,
    }
  })
}
