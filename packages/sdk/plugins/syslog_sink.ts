import { AuditError, type AuditSink } from "@peipkg/audit"
import { messageOf } from "@peipkg/errors"
import syslog from "@peipkg/plugin-syslog"
import * as Effect from "effect/Effect"

/**
 * The syslog plugin as a port, with no backlog. It sends to `udp://host:port` or `tcp://host:port`.
 *
 * @throws {AuditError} At once, if `url` is not of that form.
 */
export function syslogSink(
  url: string,
  { timeoutMs }: { readonly timeoutMs?: number } = {},
): AuditSink["Service"] {
  const { audit } = syslog({ url, timeout_ms: timeoutMs })
  return {
    emit: (event) =>
      Effect.tryPromise({
        try: (signal) => audit(event, { signal }),
        catch: (cause) => new AuditError("audit-sink-failed", messageOf(cause)),
      }),
  }
}
