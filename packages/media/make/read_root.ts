import { about } from "@peipkg/errors/effect"
import type { Identity } from "@peipkg/format"
import { situationOf } from "@peipkg/plan"
import type { Operation } from "@peipkg/plan/call"
import { requireSystem } from "@peipkg/plan/state"
import { Store } from "@peipkg/store"
import { readRecord } from "@peipkg/store/rebuild"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"

/** The hash is unknown if the Go tool installed it. */
export interface InstalledBuild extends Identity {
  readonly repo: string | null
  readonly hash: string | null
}

/** A system that a medium is made for. */
export interface OtherRoot {
  readonly store: Store
  readonly architecture: string
  readonly installed: readonly InstalledBuild[]
}

/** A root that has lost its database is the one most in need of a medium. */
const fromRecord: Operation<Omit<OtherRoot, "store">> = withStore((store) => {
  const { architecture, packages } = readRecord(store)
  return { architecture: architecture ?? store.sys.uname().machine, installed: packages }
})

/** It takes no lock, and changes nothing there. */
export function readRoot(root: string): Operation<OtherRoot> {
  return Effect.flatMap(Root, ({ sys }) => {
    const store = new Store(root, sys)
    return Effect.andThen(requireSystem, situationOf()).pipe(
      Effect.catch((error) =>
        error.code === "database-damaged" ? fromRecord : Effect.fail(error),
      ),
      Effect.map(({ architecture, installed }) => ({ store, architecture, installed })),
      Effect.provideService(Root, store),
      about(`--for ${root}`),
    )
  })
}
