import type { PeipkgError } from "@peipkg/errors"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { AuditEvent } from "./event.ts"

/** The port that audit events leave through. A failure is shown as a warning and stops nothing. */
export class AuditSink extends Context.Service<
  AuditSink,
  { readonly emit: (event: AuditEvent) => Effect.Effect<void, PeipkgError> }
>()("peipkg/AuditSink") {}

/** Who is running peipkg, as audit events name them. */
export class Operator extends Context.Service<
  Operator,
  { readonly identity: Effect.Effect<string, PeipkgError> }
>()("peipkg/Operator") {}
