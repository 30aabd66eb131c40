import type { ElevatedAct } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { MAX_CONFIG_BYTES } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { parseAnchors } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { SecondAnchorSource } from "./ports.ts"

export interface OfficialAnchors {
  /** Always the image's own: its file is authoritative. */
  readonly fingerprints: readonly string[]
  /** What the operator must authorise first, if the second source disagrees. */
  readonly conflict: ElevatedAct | undefined
}

export const officialAnchors: Effect.Effect<OfficialAnchors, PeipkgError, Root> = Effect.gen(
  function* () {
    const [store, second] = [yield* Root, yield* SecondAnchorSource]
    const path = store.pathOf("config", "official.anchors")
    const image = yield* attempt(() =>
      store.readFile("config", "official.anchors", MAX_CONFIG_BYTES),
    )
    const fingerprints = image === undefined ? [] : yield* attempt(() => parseAnchors(image, path))
    const copy = second === undefined ? image : yield* second.read
    const agree = image && copy ? Buffer.compare(image, copy) === 0 : image === copy
    const detail = `the official anchors in ${path} differ from those in ${second?.name}; only the file's would be used`
    return { fingerprints, conflict: agree ? undefined : { kind: "anchor-conflict", detail } }
  },
)
