import { mkdtempSync } from "node:fs"
import { rm } from "node:fs/promises"
import { isBeneath } from "@peipkg/format"
import type { PeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { SecondAnchorSource } from "@peipkg/index"
import type { Syscalls } from "@peipkg/linux"
import type { Operation } from "@peipkg/plan/call"
import { Store } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { differingFiles, writeDeclared } from "./declared_files.ts"
import { withFileHints } from "./hints.ts"
import { addDeclared } from "./repositories.ts"
import type { DeclaredSystem } from "./system_file.ts"

/** Removes whatever is at `path` when the scope closes. */
export function removeAtEnd(path: string): Effect.Effect<void, never, Scope.Scope> {
  return Effect.addFinalizer(() =>
    Effect.ignore(attemptAsync(() => rm(path, { recursive: true, force: true }))),
  )
}

/** A new empty root that only its owner can enter, until the scope closes. */
export function scratchRoot(
  prefix: string,
  sys: Syscalls,
): Effect.Effect<Store, PeipkgError, Scope.Scope> {
  return attempt(() => mkdtempSync(prefix)).pipe(
    Effect.tap(removeAtEnd),
    Effect.map((root) => new Store(root, sys)),
    Effect.uninterruptible,
  )
}

/** Gives an empty root the system's own settings and repositories, and runs an operation on it. */
export function onNewSystem<A>(
  store: Store,
  system: DeclaredSystem,
  operation: Operation<A>,
): Operation<A> {
  const configure = withStore(() => {
    for (const file of differingFiles(store, system))
      if (isBeneath(file.path, "conf/peipkg")) writeDeclared(store, file)
  })
  return configure.pipe(
    Effect.andThen(Effect.forEach(system.repository ?? [], addDeclared)),
    Effect.andThen(operation),
    withFileHints,
    Effect.provideService(Root, store),
    Effect.provideService(SecondAnchorSource, undefined),
  )
}
