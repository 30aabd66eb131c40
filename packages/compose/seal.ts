import { rmSync } from "node:fs"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories, withoutFreshness, writeTrustState } from "@peipkg/index"
import { Tree, unless } from "@peipkg/linux"
import { deleteTrustRecord, ownersOf, sealStore, type Store, writeRepoFile } from "@peipkg/store"
import { locked, Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { withoutCredentials } from "./repositories.ts"

function removeTraces(store: Store): void {
  for (const place of ["cache", "log"] as const)
    rmSync(store.pathOf(place, ""), { recursive: true, force: true })
  if (store.read((db) => ownersOf(db, "var/log")).length > 0) return
  using tree = new Tree(store.sys, store.root)
  unless(["ENOENT", "ENOTEMPTY"], () => store.sys.rmdir(tree.directory("var").fd, "log"))
}

/**
 * Takes out of a new root whatever tells one build from the next: when it ran, who ran it, and how
 * far each repository had got by then. The keys and revocations stay. `time` is in seconds.
 */
export const seal = Effect.fn("seal")(function* (time: number) {
  const [store, repositories] = [yield* Root, yield* loadRepositories]
  yield* locked(
    attempt(() => {
      store.write((db) => {
        // Written afresh, since a row's number tells how often it was replaced.
        for (const { name } of repositories) deleteTrustRecord(db, name)
        for (const { name, state } of repositories)
          writeTrustState(db, name, withoutFreshness(state))
      })
      for (const { name, file } of repositories) {
        const base_url = withoutCredentials(file.base_url)
        if (base_url !== file.base_url) writeRepoFile(store, name, { ...file, base_url })
      }
      removeTraces(store)
    }),
  )
  yield* attempt(() => sealStore(store, time * 1000))
})
