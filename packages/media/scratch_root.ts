import { AuditSink, Authoriser, Reporter } from "@peipkg/audit"
import { loadRepositories, NO_TRUST, SecondAnchorSource, writeTrustState } from "@peipkg/index"
import { withHostFiles } from "@peipkg/linux/host"
import type { Operation } from "@peipkg/plan/call"
import { MAX_CONFIG_BYTES, recordArchitecture, Store, writeRepoFile } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"

/** Gives an empty system this root's configuration, keys and revocations. */
function lendTrust(scratch: Store, architecture: string): Operation<void> {
  return Effect.flatMap(loadRepositories, (repositories) =>
    withStore((store) => {
      using _lock = scratch.lock()
      scratch.write((db) => recordArchitecture(db, architecture))
      for (const file of ["official.anchors", "settings.toml"]) {
        const bytes = store.readFile("config", file, MAX_CONFIG_BYTES)
        if (bytes !== undefined) scratch.writeFile("config", file, bytes)
      }
      for (const { name, file, state, established } of repositories) {
        writeRepoFile(scratch, name, {
          ...file,
          signature_policy: "required",
          min_index_version: 0,
        })
        // Without the floors: a medium that has aged is not thereby damaged.
        if (established)
          scratch.write((db) => writeTrustState(db, name, { ...NO_TRUST, ring: state.ring }))
      }
    }),
  )
}

/** Runs `work` on an empty root that trusts what this one does, and is then removed. Nothing in it is audited. */
export function inScratchRoot<A>(architecture: string, work: Operation<A>): Operation<A> {
  return Effect.gen(function* () {
    const [{ sys }, report, outer] = [yield* Root, yield* Reporter, yield* Authoriser]
    const prefix = "peipkg-medium-"
    const root = yield* withHostFiles((files) => files.makeTempDirectoryScoped({ prefix }))
    const scratch = new Store(root, sys)
    yield* lendTrust(scratch, architecture)
    return yield* work.pipe(
      Effect.provideService(Root, scratch),
      Effect.provideService(SecondAnchorSource, undefined),
      Effect.provideService(AuditSink, { emit: () => Effect.void }),
      // No address is ever contacted from here.
      Effect.provideService(Authoriser, {
        decide: (act) =>
          act.kind === "insecure-transport" ? Effect.succeed(true) : outer.decide(act),
      }),
      Effect.provideService(
        Reporter,
        (each) => void (each.type === "warning" && each.code === "stale" && report(each)),
      ),
    )
  }).pipe(Effect.scoped)
}
