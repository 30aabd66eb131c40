import { ResolveError } from "./errors.ts"

/** Counts work, and throws once there has been too much. One step is about one look-up. */
export type Spend = (steps: number) => void

/** About a second of searching, and room for each package concerned to change. */
export const usualSteps = (packages: number): number => 20_000_000 + 5000 * packages

/** Steps are counted rather than seconds, so that every machine gives the same verdict. */
export function budget(maxSteps: number): Spend {
  let left = maxSteps
  return (steps) => {
    left -= steps
    if (left >= 0) return
    throw new ResolveError("resolve-too-complex", `no plan was found within ${maxSteps} steps`)
  }
}
