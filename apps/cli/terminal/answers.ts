import * as NodeTerminal from "@effect/platform-node/NodeTerminal"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"

/** The lines that the operator types. */
export interface Answers {
  /** The next one, or `undefined` at the end of the input. */
  next(): Promise<string | undefined>
  /** Lets go of standard input, even in the middle of a question. */
  close(): Promise<void>
}

export async function openAnswers(): Promise<Answers> {
  const scope = Scope.makeUnsafe()
  const { readLine } = await Effect.runPromise(Scope.provide(NodeTerminal.make(), scope))
  return {
    next: () => Effect.runPromise(Effect.orElseSucceed(readLine, () => undefined)),
    close: () => Effect.runPromise(Scope.close(scope, Exit.void)),
  }
}
