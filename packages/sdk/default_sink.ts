import { type AuditSink, jsonLinesSink } from "@peipkg/audit"
import { attemptAsync } from "@peipkg/errors/effect"
import { securityOf } from "@peipkg/kacs"
import type { Store } from "@peipkg/store"
import * as Effect from "effect/Effect"

function appendLine(store: Store, line: string): void {
  using log = store.make("log")
  const fd = log.open("audit.jsonl", "append")
  try {
    store.sys.write(fd, Buffer.from(line))
    store.sys.fsync(fd)
  } finally {
    store.sys.close(fd)
  }
}

/** KMES on Peios, and `var/log/peipkg/audit.jsonl` of the root at hand elsewhere. */
export function defaultSink(rootAtHand: Effect.Effect<Store>): AuditSink["Service"] {
  return {
    emit: Effect.fnUntraced(function* (event) {
      const store = yield* rootAtHand
      const sink = yield* attemptAsync(async () =>
        securityOf(store.sys).kind === "peios"
          ? (await import("@peipkg/kacs/kmes")).kmesSink(store.sys)
          : jsonLinesSink((line) => appendLine(store, line)),
      )
      yield* sink.emit(event)
    }),
  }
}
