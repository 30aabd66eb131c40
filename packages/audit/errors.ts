import { defineError } from "@peipkg/errors"

export class AuditError extends defineError("AuditError", {
  "authorisation-required":
    "If you mean it, repeat the command with --authorise and the kind named.",
  "audit-sink-failed": "Repair the audit sink; the operation itself was not affected.",
  "event-invalid": "`peipkg schema event` prints the keys that an event has.",
  "syslog-url-invalid": "Write the address as udp://host:port or tcp://host:port.",
}) {}
