import { PEIPKG, runProgram } from "@peipkg/cli"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { fakeKacsMain } from "./command.ts"

const code = await fakeKacsMain(process.argv.slice(2), (args, kernel) =>
  runProgram(PEIPKG, args, [{ name: "fake-kacs", layer: Layer.succeed(Kernel, kernel) }]),
)
if (code !== 0) process.exitCode = code
