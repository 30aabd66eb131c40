import { open, type OpenOptions, type RecordedEvent, type Report, type System } from "@peipkg/sdk"
import { type TestClock, testClock } from "./clock.ts"
import { closerOf, scratchOn } from "./scratch.ts"

/** The options of `open`, less `root`. The host's configuration is not read unless one is named. */
export type TestSystemOptions = Omit<OpenOptions<System>, "root"> & {
  /** Added in this order, each under its `name`; a name that is taken gains a number. */
  readonly repositories?:
    | readonly {
        readonly name?: string
        readonly url: string
        readonly fingerprint: string
        readonly priority?: number
      }[]
    | undefined
  readonly clock?: TestClock | undefined
}

export interface TestSystem extends System {
  /** Every audit event so far, those of adding the repositories included. */
  readonly events: RecordedEvent[]
  readonly warnings: Extract<Report, { type: "warning" }>[]
  readonly clock: TestClock
}

/** A `System` on a new, empty root. */
export async function testSystem({
  repositories = [],
  clock = testClock(),
  ...options
}: TestSystemOptions = {}): Promise<TestSystem> {
  await using stack = new AsyncDisposableStack()
  const seen: Pick<TestSystem, "events" | "warnings"> = { events: [], warnings: [] }
  const observer = {
    name: "testing",
    clock: () => clock.now(),
    audit: (event: RecordedEvent) => seen.events.push(event),
  }
  const system = stack.use(
    await open({
      ...options,
      root: await scratchOn(stack),
      hostConfig: options.hostConfig ?? false,
      plugins: [observer, ...(options.plugins ?? [])],
      onProgress(report) {
        if (report.type === "warning") seen.warnings.push(report)
        return options.onProgress?.(report)
      },
    }),
  )
  const taken = new Set<string>()
  for (const [index, { name = "test", url, fingerprint, priority }] of repositories.entries()) {
    const local = taken.has(name) ? `${name}${index + 1}` : name
    taken.add(local)
    await system.repos.add({ name: local, url, anchors: [fingerprint], priority })
  }
  return { ...system, ...seen, clock, ...closerOf(stack) }
}
