import type { Placed } from "./path.ts"
import { SIDE_EFFECTS, type SideEffect } from "./tables.ts"

const EFFECTS = Object.keys(SIDE_EFFECTS) as SideEffect[]

/** The side effects that adding or removing these entries calls for. */
export function sideEffectsFor(entries: readonly Placed[]): SideEffect[] {
  return EFFECTS.filter((effect) =>
    entries.some(({ path, type }) => type === "file" && SIDE_EFFECTS[effect].trigger.test(path)),
  )
}

/** How a package's declared side effects disagree with its payload (PSD-009 §4.3.4). */
export function sideEffectFaults(
  declared: readonly SideEffect[],
  entries: readonly Placed[],
): string[] {
  const missing = sideEffectsFor(entries)
    .filter((effect) => SIDE_EFFECTS[effect].mandatory && !declared.includes(effect))
    .map((effect) => `the payload needs the side effect ${effect}, which is not declared`)
  const needless = declared
    .filter((effect) => {
      const { permits } = SIDE_EFFECTS[effect]
      return permits && !entries.some(({ path, type }) => type !== "dir" && permits.test(path))
    })
    .map((effect) => `the side effect ${effect} is declared, but nothing in the payload needs it`)
  return [...missing, ...needless]
}
