import { PeipkgError } from "@peipkg/errors"

/** The typed error that `run` throws. Anything else, or nothing, fails the test. */
export function thrown(run) {
  try {
    run()
  } catch (error) {
    if (error instanceof PeipkgError) return error
    throw error
  }
  throw new Error("expected an error, but the call succeeded")
}

/** The typed error that `promise` rejects with. */
export async function rejected(promise) {
  const outcome = await promise.then(
    () => undefined,
    (error) => error,
  )
  return thrown(() => {
    if (outcome !== undefined) throw outcome
  })
}
