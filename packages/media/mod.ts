/**
 * Rescue media. `make/` writes one, `verify.ts` checks one, and `use/` serves one to a target in
 * place of the network. `installer/` is the program that a medium carries.
 *
 * @module
 */
export type { MediumInfo } from "./info.ts"
export type { CreatedMedium } from "./make/create.ts"
export { openMedium } from "./medium.ts"
export { change, create, describe, plan, rebuild, trust, verify } from "./operations.ts"
export { MediumOptions } from "./options.ts"
export { fromMedium } from "./use/from_medium.ts"
export { mediumLayer } from "./use/serve.ts"
export type { VerifiedMedium } from "./verify.ts"
