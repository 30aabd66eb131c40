import { attempt } from "@peipkg/errors/effect"
import { printable } from "@peipkg/text"
import type { AuditSink } from "./sink.ts"

/**
 * Gives `append` each event as one line of JSON, its newline included. Whatever could split the
 * line or disguise it on a terminal is escaped, in a way that JSON readers undo.
 */
export function jsonLinesSink(append: (line: string) => void): AuditSink["Service"] {
  return { emit: (event) => attempt(() => append(`${printable(JSON.stringify(event))}\n`)) }
}
