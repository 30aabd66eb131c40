import { type InstalledPackage, primaryArchitecture, type Settings } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { currentSettings, installedIn, reading } from "./state.ts"
import { type Reversal, reversalOf } from "./undo.ts"

/** The root that a request is worked out against. */
export interface Situation {
  readonly installed: readonly InstalledPackage[]
  readonly settings: Settings
  readonly architecture: string
  /** For an undo, what it must bring about. */
  readonly reversal: Reversal | undefined
}

/** PSD-009 §2.3.1. */
const DEFINED_ARCHITECTURES = ["x86_64", "aarch64"]

/** The record binds for ever (PSD-009 §2.3.5), unless it is a typo that no package ever matched. */
function binds(recorded: string, installed: readonly InstalledPackage[]): boolean {
  return (
    DEFINED_ARCHITECTURES.includes(recorded) ||
    (recorded !== "noarch" && installed.some(({ architecture }) => architecture === recorded))
  )
}

/** `architecture` is for a root that has none recorded. */
export function situationOf(undo?: number | "last", architecture?: string): Operation<Situation> {
  return Effect.flatMap(currentSettings, (settings) =>
    reading((db, store) => {
      const [installed, recorded] = [installedIn(store, db), primaryArchitecture(db)]
      return {
        installed,
        settings,
        architecture:
          recorded !== undefined && binds(recorded, installed)
            ? recorded
            : (architecture ?? settings.architecture ?? store.sys.uname().machine),
        reversal: undo === undefined ? undefined : reversalOf(db, undo, installed),
      }
    }),
  )
}
