/**
 * Rescue media: writing one, verifying one, and serving one to a target in place of the network.
 *
 * @module
 */
export type { MediumOptions } from "./attach.ts"
export { change, create, describe, type MediumInfo, plan, trust, verify } from "./operations.ts"
export { mediumLayer, openMedium } from "./serve.ts"
