import { existsSync } from "node:fs"
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { checkInstalled, type FileProblem } from "@peipkg/install"
import { unfinishedTransactions } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { findInstalled, installedIn, reading, warnOfOrphans } from "./state.ts"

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
    // A target that is not mounted must not pass for an intact one.
    const store = yield* Root
    if (!existsSync(store.pathOf("state", ""))) {
      return yield* Effect.fail(
        new SdkError(
          "not-a-system",
          `${store.root} has no var/lib/peipkg, so there is nothing to verify`,
        ),
      )
    }
    const [installed, pending] = yield* reading(
      (db, store) =>
        [
          installedIn(store, db),
          unfinishedTransactions(db).find(({ committed }) => !committed),
        ] as const,
    )
    if (pending?.failure === null) {
      yield* warn(
        "unfinished",
        `transaction ${pending.id} is running or was interrupted, so its files may differ; \`peipkg recover\` ends it`,
      )
    }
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
