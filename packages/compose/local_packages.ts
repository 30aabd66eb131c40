import { existsSync, globSync } from "node:fs"
import { dirname, resolve } from "node:path"
import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { DeclaredSystem } from "./system_file.ts"

function matches(pattern: string, cwd: string): string[] {
  const found = existsSync(resolve(cwd, pattern)) ? [pattern] : globSync(pattern, { cwd })
  return found.map((path) => resolve(cwd, path)).sort()
}

/** The files that `local_packages` names: in the working directory, or failing that beside the file. */
export function localPackagesOf({
  path,
  local_packages = [],
}: DeclaredSystem): Effect.Effect<string[], PeipkgError> {
  const expand = Effect.fnUntraced(function* (pattern: string) {
    for (const directory of [".", dirname(path)]) {
      const found = yield* attempt(() => matches(pattern, resolve(directory)))
      if (found.length > 0) return found
    }
    yield* warn("no-local-package", `${path}: no file matches ${quote(pattern)}`)
    return []
  })
  return Effect.map(Effect.forEach(local_packages, expand), (found) => [...new Set(found.flat())])
}
