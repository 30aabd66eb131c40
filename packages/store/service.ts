import * as Context from "effect/Context"
import type { Store } from "./store.ts"

/** The root that an effect works on. */
export class Root extends Context.Service<Root, Store>()("peipkg/Root") {}
