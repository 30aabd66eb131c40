import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { AuditSink, Authoriser, Reporter } from "@peipkg/audit"
import { about, attempt } from "@peipkg/errors/effect"
import { checkDropIns, labelOf } from "@peipkg/format"
import {
  loadRepositories,
  NO_TRUST,
  obtainPackages,
  SecondAnchorSource,
  writeTrustState,
} from "@peipkg/index"
import { checkContents, examinePackage } from "@peipkg/install"
import { nativeSyscalls } from "@peipkg/linux"
import {
  cleanCache,
  MAX_CONFIG_BYTES,
  recordArchitecture,
  repoNames,
  Store,
  writeRepoFile,
} from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import { draftPlan } from "@peipkg/plan"
import { checkProvenance } from "@peipkg/plan"
import { attach, type MediumOptions } from "./attach.ts"
import { type Medium, mediumLayer } from "./serve.ts"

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

/** Runs an operation on a new empty root, which is then removed. Nothing in it is audited. */
function inScratchRoot<A>(use: (scratch: Store) => Operation<A>): Operation<A> {
  return Effect.acquireUseRelease(
    attempt(() => mkdtempSync(join(tmpdir(), "peipkg-medium-"))),
    (root) => use(new Store(root, nativeSyscalls)),
    (root) => Effect.sync(() => rmSync(root, { recursive: true, force: true })),
  )
}

/** Shows that the medium alone resolves for an empty system, and that every package then verifies in full. */
export function prove(medium: Medium, options: MediumOptions): Operation<void> {
  const proof = Effect.gen(function* () {
    const scratch = yield* Root
    yield* attach(medium, { ...options, imageAnchors: false }, { checkAge: false }, () => {})
    const { steps, settings } = yield* draftPlan({ install: medium.contents.requested })
    for (const { to } of steps) {
      const source = to!
      const [file] = yield* obtainPackages([source.listed!], 1)
      const label = labelOf(source)
      const { contents } = yield* examinePackage(scratch.sys, file!, {
        limits: settings.limits,
        size: source.size_compressed,
        label,
      })
      yield* attempt(() => {
        if (!checkProvenance(source, contents).official)
          checkDropIns(contents.entries, settings.drop_in_directories)
        checkContents(contents)
        cleanCache(scratch, repoNames(scratch))
      }).pipe(about(label))
    }
  })
  return inScratchRoot((scratch) =>
    Effect.gen(function* () {
      const [report, outer] = [yield* Reporter, yield* Authoriser]
      yield* lendTrust(scratch, medium.contents.architecture)
      yield* proof.pipe(
        Effect.provide(mediumLayer(medium)),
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
    }),
  )
}
