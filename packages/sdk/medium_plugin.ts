import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Plugin } from "./plugins/plugin.ts"

/** A plugin that makes a medium the only source of repositories and packages. */
export function mediumPlugin(directory: string): Plugin {
  const layer = Effect.flatMap(
    Effect.promise(() => import("@peipkg/media")),
    ({ openMedium, mediumLayer }) => Effect.map(openMedium(directory), mediumLayer),
  )
  return { name: "medium", layer: Layer.unwrap(layer) }
}
