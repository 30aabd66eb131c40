import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Tree } from "@peipkg/linux"
import {
  installedPackages,
  operationsOf,
  type RecordedOperation,
  unfinishedTransactions,
} from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { checkInstalled, type FileProblem } from "../check/check_installed.ts"
import { findTemporaries } from "./discard.ts"

/** The four parts that PSD-009 §7.5.1.5 asks for. */
export interface ForensicReport {
  readonly pending: {
    readonly txn_id: number
    /** Why its rollback failed; `null` if none has been tried. */
    readonly failure: string | null
    readonly operations: readonly RecordedOperation[]
  } | null
  /** Files that are not what the database says. */
  readonly files: readonly FileProblem[]
  /** Packages whose record is not what the journal says it started from. */
  readonly inconsistent: readonly {
    readonly name: string
    readonly recorded: string | null
    readonly journal: string | null
  }[]
  /** Staged files and backups, of any transaction. */
  readonly temporaries: readonly string[]
}

export const forensicReport: Effect.Effect<ForensicReport, PeipkgError, Root> = Effect.gen(
  function* () {
    const store = yield* Root
    const { installed, pending } = yield* attempt(() =>
      store.read((db) => {
        const found = unfinishedTransactions(db).find(({ committed }) => !committed)
        const pending = found && {
          txn_id: found.id,
          failure: found.failure,
          operations: operationsOf(db, found.id),
        }
        return { installed: installedPackages(db), pending: pending ?? null }
      }),
    )
    const versions = new Map(installed.map(({ name, version }) => [name, version]))
    const inconsistent = (pending?.operations ?? [])
      .map(({ name, from_version }) => ({
        name,
        recorded: versions.get(name) ?? null,
        journal: from_version,
      }))
      .filter(({ recorded, journal }) => recorded !== journal)
    const temporaries = yield* attempt(() => {
      using tree = new Tree(store.sys, store.root)
      return findTemporaries(tree).map(({ path }) => `/${path}`)
    })
    const { problems } = yield* checkInstalled(installed)
    return { pending, files: problems, inconsistent, temporaries }
  },
)
