import * as Context from "effect/Context"

/** Where the publisher keeps what it remembers. Unless provided, its user's state directory. */
export const MemoryDirectory: Context.Reference<string | undefined> = Context.Reference<
  string | undefined
>("peipkg/MemoryDirectory", { defaultValue: () => undefined })
