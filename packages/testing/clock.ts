/** The date and time that peipkg sees. It follows the real clock until it is set or advanced. */
export interface TestClock {
  now(): Date
  /** Stops the clock at this time. */
  set(time: Date | string | number): void
  /** Moves it on, or back, and stops it there. */
  advance(milliseconds: number): void
}

export function testClock(start?: Date | string | number): TestClock {
  let stopped = start
  const now = (): Date => new Date(stopped ?? Date.now())
  return {
    now,
    set: (time) => void (stopped = time),
    advance: (milliseconds) => void (stopped = now().getTime() + milliseconds),
  }
}
