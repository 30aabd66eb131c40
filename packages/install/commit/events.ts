import type { AuditedPackage, EventType } from "@peipkg/audit"
import type { JournalledEvent } from "../intent.ts"
import type { Change } from "../prepare/ownership.ts"

type Action = Change["action"]

const ACTIONS: Record<Action, { past: string; event: EventType }> = {
  install: { past: "installed", event: "peipkg.install" },
  upgrade: { past: "upgraded", event: "peipkg.upgrade" },
  downgrade: { past: "downgraded", event: "peipkg.upgrade" },
  reinstall: { past: "reinstalled", event: "peipkg.install" },
  remove: { past: "removed", event: "peipkg.uninstall" },
  repair: { past: "repaired", event: "peipkg.install" },
}

/** `2 installed, 1 removed`. */
export function summaryOf(changes: readonly { action: Action }[]): string {
  const groups = Map.groupBy(changes, ({ action }) => ACTIONS[action].past)
  return [...groups].map(([past, { length }]) => `${length} ${past}`).join(", ")
}

export function audited({ name, from, to }: Change): AuditedPackage {
  const { version = "", architecture = "" } = to?.contents.manifest ?? from ?? {}
  return {
    name,
    version,
    architecture,
    repo: (to?.provenance ?? from)?.repo ?? "",
    hash: (to?.expected ?? from)?.hash ?? null,
    from_version: from?.version ?? null,
  }
}

/** One event for each kind of operation in a committed transaction. */
export function eventsOf<Operation extends { action: Action }>(
  operations: readonly Operation[],
  describe: (operation: Operation) => AuditedPackage,
): JournalledEvent[] {
  const groups = Map.groupBy(operations, ({ action }) => ACTIONS[action].event)
  return [...groups].map(([type, group]) => ({
    type,
    packages: group.map(describe),
    reason: summaryOf(group),
  }))
}
