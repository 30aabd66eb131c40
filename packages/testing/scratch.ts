import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"

/** A new directory, which goes when `stack` is disposed of. */
export async function scratchOn(stack: AsyncDisposableStack): Promise<string> {
  const path = await mkdtemp(join(tmpdir(), "peipkg-testing-"))
  return stack.adopt(path, () => rm(path, { recursive: true, force: true }))
}

/** Takes over all that `stack` holds, to release it on `close()` or at the end of `await using`. */
export function closerOf(
  stack: AsyncDisposableStack,
): AsyncDisposable & { close(): Promise<void> } {
  const held = stack.move()
  const close = (): Promise<void> => held.disposeAsync()
  return { close, [Symbol.asyncDispose]: close }
}
