/** The main thread, or one of the workers. */
export type Lane = "main" | "worker"

/**
 * A task may queue behind a worker's present one, so that the worker need not wait to be told. It
 * must be at most this share of all that waits, or the main thread could run out of work before it.
 */
const QUEUED_SHARE = 1 / 8

type InTurn = <A>(effort: number, task: (lane: Lane) => Promise<A>) => Promise<A>

/** Shares tasks between so many workers and the main thread. Of those that wait, the largest goes first. */
export function inTurns(workers: number): InTurn {
  const waiting: { effort: number; start: (lane: Lane) => void }[] = []
  const running = { main: 0, worker: 0 }
  let [waitingEffort, sorted] = [0, true]

  function laneFor(effort: number): Lane | undefined {
    if (running.worker < workers) return "worker"
    if (running.main === 0) return "main"
    const isSmall = effort <= waitingEffort * QUEUED_SHARE
    return isSmall && running.worker < 2 * workers ? "worker" : undefined
  }

  function startWaiting(): void {
    if (!sorted) waiting.sort((a, b) => a.effort - b.effort)
    sorted = true
    for (let next, lane; (next = waiting.at(-1)) && (lane = laneFor(next.effort)); waiting.pop()) {
      running[lane]++
      waitingEffort -= next.effort
      next.start(lane)
    }
  }

  return async (effort, task) => {
    const lane = await new Promise<Lane>((start) => {
      waiting.push({ effort, start })
      waitingEffort += effort
      sorted = false
      // Tasks that come together are weighed together.
      queueMicrotask(startWaiting)
    })
    try {
      return await task(lane)
    } finally {
      running[lane]--
      startWaiting()
    }
  }
}
