import { PEIPKG, runProgram } from "@peipkg/cli"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { fakeKacsMain } from "./command.ts"

/** Runs `peipkg-fake-kacs`, whose `run` is the real command on the fake kernel. */
export function start(argv: string[]): Promise<number> {
  return fakeKacsMain(argv, (args, kernel) =>
    runProgram(PEIPKG, args, [{ name: "fake-kacs", layer: Layer.succeed(Kernel, kernel) }]),
  )
}
