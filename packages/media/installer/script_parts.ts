import { basename, dirname, join, relative, resolve } from "node:path"
import { about, attempt, attemptAsync } from "@peipkg/errors/effect"
import type { Operation } from "@peipkg/plan/call"
import { quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import { MediumError } from "../errors.ts"
import { isLitter } from "../files.ts"
import type { OwnScript } from "../options.ts"
import { bundleScript } from "./bundle_script.ts"
import { INCLUDED, SCRIPT } from "./layout.ts"
import { hostTree, type Part, partOf } from "./part.ts"

/** A directory keeps its place beneath the script's own. One from elsewhere goes beside the script. */
function placeOf(directory: string, script: string): string {
  const path = relative(dirname(resolve(script)), resolve(directory))
  return join(INCLUDED, /^\.\.(?:\/|$)/.test(path) ? basename(resolve(directory)) : path)
}

function checkSuitsFat(parts: readonly Part[]): void {
  const spellings = new Map<string, string>()
  for (const { path, size } of parts) {
    const refusal = (cause: string): MediumError =>
      new MediumError("include-unsuitable", `${quote(relative(INCLUDED, path))} ${cause}`)
    if (/["*:<>?\\|\p{Cc}]|[. ](?:\/|$)/u.test(path)) throw refusal("has a name that FAT forbids")
    if (size >= 2 ** 32) throw refusal("is 4 GiB or larger")
    if (spellings.get(path.toLowerCase()) === path) throw refusal("would be included twice")
    for (let name = path; name !== INCLUDED; name = dirname(name)) {
      const other = spellings.get(name.toLowerCase()) ?? name
      if (other !== name) throw refusal(`differs only in case from ${relative(INCLUDED, other)}`)
      spellings.set(name.toLowerCase(), name)
    }
  }
}

/** The bundled script and its files; nothing if there is no script. */
export function scriptParts({ script, include = [] }: OwnScript): Operation<Part[]> {
  return Effect.gen(function* () {
    if (script === undefined) {
      if (include.length === 0) return []
      const [cause, hint] = ["files are included for a script", "Name the script with --script."]
      return yield* Effect.fail(new MediumError("include-unsuitable", cause, { hint }))
    }
    const bundle = yield* attemptAsync(() => bundleScript(script, include.length > 0))
    const trees = yield* Effect.forEach(include, (directory) =>
      hostTree(placeOf(directory, script), directory, (path) => !isLitter(path)).pipe(
        about(`--include ${directory}`),
      ),
    )
    yield* attempt(() => checkSuitsFat(trees.flat()))
    return [partOf(SCRIPT, () => bundle), ...trees.flat()]
  })
}
