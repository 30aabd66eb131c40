import { seeded } from "@peipkg/test/fuzz"
import { sha256 } from "@peipkg/test/packages"
import { capture, isDatabase, restore } from "./image.ts"
import { instrument, replay } from "./instrument.ts"

/** Equal for two images that recovery cannot tell apart. */
function digestOf(image) {
  return sha256(
    [...image].map(([path, { type, content }]) => `${path} ${type} ${sha256(content)}`).join("\n"),
  )
}

/**
 * What a crash before each operation of `work` would leave, from `image`. Reads change nothing, so
 * many operations share a state; each state is given once, with the number of operations.
 */
export async function crashStates(root, image, work, overrides) {
  restore(root, image)
  const states = new Map()
  let [operations, dirty] = [0, true]
  function before({ mutates }) {
    operations++
    if (dirty) {
      const state = capture(root)
      states.set(digestOf(state), state)
    }
    dirty = mutates
  }
  await work(instrument(root, { before, overrides }))
  return { operations, states: [...states.values()] }
}

/**
 * What a power cut before each change of `work` could leave: everything up to the last flush, the
 * database as committed, and only some of the changes since. The flush numbered `skipFlush` does
 * nothing. `elsewhere` gives the changes that other threads have made since it was last asked.
 */
export async function powerLossStates(root, image, work, { skipFlush, elsewhere = () => [] } = {}) {
  restore(root, image)
  const moments = []
  let [durable, unflushed, flushes] = [image, [], 0]
  const note = () =>
    moments.push({
      durable,
      unflushed: [...unflushed],
      database: [...capture(root)].filter(([path]) => isDatabase(path)),
    })
  function before({ mutates }) {
    for (const change of elsewhere()) {
      note()
      unflushed.push(change)
    }
    if (mutates) note()
  }
  function after(change) {
    if (change.name !== "syncfs") unflushed.push(change)
    else if (flushes++ !== skipFlush) [durable, unflushed] = [capture(root), []]
  }
  await work(instrument(root, { before, after }))
  before({ mutates: true })

  const next = seeded(6)
  const survivals = [
    () => false,
    ({ name }) => name !== "write",
    () => next(2) === 0,
    () => next(4) !== 0,
  ]
  const states = new Map()
  for (const moment of moments) {
    for (const survives of moment.unflushed.length === 0 ? survivals.slice(0, 1) : survivals) {
      restore(root, [
        ...[...moment.durable].filter(([path]) => !isDatabase(path)),
        ...moment.database,
      ])
      for (const change of moment.unflushed.filter(survives)) {
        try {
          replay(root, change)
        } catch {
          // It depended on a change that was lost, so it is lost too.
        }
      }
      const state = capture(root)
      states.set(digestOf(state), state)
    }
  }
  return { flushes, states: [...states.values()] }
}
