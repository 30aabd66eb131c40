import { basename } from "node:path"
import { fromPlatformError, hostProcesses } from "@peipkg/linux/host"
import * as Effect from "effect/Effect"
import * as ChildProcess from "effect/process/ChildProcess"
import { MediumError } from "../errors.ts"
import { LIBRARIES, LOADER } from "./layout.ts"
import { hostPart } from "./part.ts"

/** This machine's dynamic loader, and the libraries that it gives Node.js. koffi needs no others. */
export const libraries = Effect.gen(function* () {
  // With this set, the loader prints what it would load, and runs nothing.
  const env = { LD_TRACE_LOADED_OBJECTS: "1", LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH }
  const trace = yield* (yield* hostProcesses)
    .string(ChildProcess.make(process.execPath, ["--version"], { env, extendEnv: false }))
    .pipe(Effect.mapError(fromPlatformError))
  const loaded = [...trace.matchAll(/^\t(?:(\S+) => )?(\/.*) \(0x/gm)].flatMap(
    ([, name, file = ""]): [path: string, file: string][] => {
      if (/^ld-linux/.test(basename(name ?? file))) return [[LOADER, file]]
      // One with no name was preloaded, and is this machine's own affair.
      return name === undefined ? [] : [[`${LIBRARIES}/${name}`, file]]
    },
  )
  if (!loaded.some(([path]) => path === LOADER)) {
    const hint = "Make the medium on a system with glibc, with the Node.js that peipkg installs."
    const cause = `${process.execPath} does not use glibc's loader`
    return yield* Effect.fail(new MediumError("installer-unavailable", cause, { hint }))
  }
  return yield* Effect.forEach(loaded, ([path, file]) => hostPart(path, file))
})
