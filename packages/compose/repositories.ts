import { isDeepStrictEqual } from "node:util"
import { addRepository, loadRepository } from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"
import type { DeclaredRepository } from "./system_file.ts"

/** Whether the root has the repository as it is declared, and trusts it. Adding never lowers a floor. */
export function isConfigured({ name, ...declared }: DeclaredRepository): Operation<boolean> {
  return Effect.match(loadRepository(name), {
    onFailure: () => false,
    onSuccess({ file, established }) {
      const min_index_version = Math.max(file.min_index_version, declared.min_index_version)
      const trust_anchors = [...new Set(declared.trust_anchors)]
      return (
        established && isDeepStrictEqual(file, { ...declared, min_index_version, trust_anchors })
      )
    },
  })
}

/** The anchors in the file are the operator's word, so nobody is asked to compare them. */
export function addDeclared(declared: DeclaredRepository): Operation<unknown> {
  const repository = {
    name: declared.name,
    url: declared.base_url,
    anchors: declared.trust_anchors,
    priority: declared.priority,
    policy: declared.signature_policy,
    insecure: declared.allow_insecure_transport,
    minIndexVersion: declared.min_index_version,
  }
  return addRepository(repository, () => Effect.succeed(true))
}

/** Locks and images are passed around, so a password in an address stays out of them. */
export function withoutCredentials(address: string): string {
  return address.replace(/^([^/]*\/\/)[^/?#]*@/, "$1")
}
