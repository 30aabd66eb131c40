import { type Auditing, record } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { query, type Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Repository } from "./repository.ts"
import { ifWritable, readTrustState, writeTrustState } from "./trust_state.ts"

/**
 * Audits, once, plain HTTP that an edit of the `.repo` file allowed (PSD-009 §6.4.1). Whatever
 * fetches from a repository or rewrites its file calls this first.
 */
export const auditPlainHttp = Effect.fn("auditPlainHttp")(function* ({
  name,
  file: { allow_insecure_transport: insecure },
}: Repository): Effect.fn.Return<void, PeipkgError, Root | Auditing> {
  const audited = (yield* query((db) => readTrustState(db, name)))?.insecure ?? false
  if (audited === insecure) return
  const reason = "allow_insecure_transport: false -> true, by an edit of the file"
  if (insecure) yield* record("peipkg.config-change", { repo: name, reason })
  yield* ifWritable((store) => {
    const state = store.read((db) => readTrustState(db, name))
    if (state !== undefined) store.write((db) => writeTrustState(db, name, { ...state, insecure }))
  })
})
