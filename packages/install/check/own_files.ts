import { MissingDescriptors } from "@peipkg/kacs"
import { Tree } from "@peipkg/linux"
import { PLACES, type Store } from "@peipkg/store"
import type { FileProblem } from "./compare.ts"

/** `a`, `a/b` and `a/b/c`, for the last. */
const wayTo = (path: string): string[] =>
  path.split("/").map((_, index, names) => names.slice(0, index + 1).join("/"))

/** peipkg's own files that have no descriptor, and so would stop it from running on Peios. A package may own `var`, so what is `known` is left out. */
export function checkOwnFiles({ sys, root }: Store, known: readonly FileProblem[]): FileProblem[] {
  using tree = new Tree(sys, root)
  const descriptors = new MissingDescriptors(tree)
  const paths = [PLACES.config, PLACES.state, PLACES.log]
    .filter((place) => descriptors.covers(place))
    .flatMap((place) => [...wayTo(place), ...Array.from(tree.walk(place), ({ path }) => path)])
  const named = new Set(known.map(({ path }) => path.slice(1)))
  return [...new Set(paths).difference(named)]
    .filter((path) => descriptors.lacks(path))
    .map((path) => ({ package: "", path: `/${path}`, problem: "no-descriptor" }))
}
