import type { AuditEvent } from "@peipkg/audit"

function halves<A>(items: readonly A[]): [A[], A[]] {
  const middle = Math.ceil(items.length / 2)
  return [items.slice(0, middle), items.slice(middle)]
}

/**
 * Makes two events of one by halving its bulkiest field, or returns `undefined` if no field can be
 * halved. No package and no part of the reason appears in both.
 */
export function splitEvent(event: AuditEvent): [AuditEvent, AuditEvent] | undefined {
  const ways = [
    halves(event.packages).map((packages) => ({ packages })),
    halves([...event.reason]).map((characters) => ({ reason: characters.join("") })),
    halves(event.repo.split(",")).map((names) => ({ repo: names.join(",") })),
  ]
  const weight = (half: object | undefined): number => Buffer.byteLength(JSON.stringify(half))
  const [way] = ways
    .filter(([, second]) => Object.values(second!).some((value) => value.length > 0))
    .sort((a, b) => weight(b) - weight(a))
  if (way === undefined) return undefined
  return [
    { ...event, ...way[0] },
    { ...event, packages: [], reason: "", ...way[1] },
  ]
}
