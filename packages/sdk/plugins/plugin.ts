import type * as Api from "@peipkg/plugin-api"
import type { System } from "../open.ts"

/** A site's additions to peipkg. The interface is `plugin.ts` of `@peipkg/plugin-api`. */
export type Plugin = Api.Plugin<System>
