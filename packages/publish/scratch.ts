import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Directory } from "@peipkg/linux"
import { withHostFiles } from "@peipkg/linux/host"
import { Kernel } from "@peipkg/linux/kernel"
import * as Effect from "effect/Effect"
import type { Scope } from "effect/Scope"

/** A private directory until the scope closes: what was checked there cannot be swapped afterwards. */
export const scratchDirectory: Effect.Effect<Directory, PeipkgError, Scope> = Effect.gen(
  function* () {
    const sys = yield* Kernel
    const path = yield* withHostFiles((files) =>
      files.makeTempDirectoryScoped({ prefix: "peipkg-" }),
    )
    return yield* Effect.acquireRelease(
      attempt(() => Directory.open(sys, path)),
      (directory) => Effect.sync(() => directory[Symbol.dispose]()),
    )
  },
)
