import { createRequire } from "node:module"
import { dirname, join, resolve } from "node:path"
import { withHostFiles } from "@peipkg/linux/host"
import type { Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"
import { MediumError } from "../errors.ts"
import { libraries } from "./libraries.ts"
import { hostPart, hostTree, type Part, partOf } from "./part.ts"

/** The build's output: above this file when it is bundled, and at the top of the checkout when not. */
export const DIST = resolve(
  import.meta.dirname,
  import.meta.url.endsWith(".ts") ? "../../../dist" : "..",
)

const isNeeded = (path: string): boolean =>
  /\.(?:c?js|json|node)$|LICENSE/.test(path) && !/^(?:vendor|doc|musl_)/.test(path)

/** All that the installer needs of a system is its kernel: Node.js, its libraries, our programs and koffi. */
export const runtime: Operation<Part[]> = Effect.gen(function* () {
  if (!(yield* withHostFiles((files) => files.exists(join(DIST, "bin/usb.cjs")))))
    return yield* Effect.fail(
      new MediumError("installer-unavailable", `${DIST} has no built installer`),
    )
  const koffi = createRequire(import.meta.url).resolve("koffi")
  const native = `@koromix/koffi-linux-${process.arch}`
  const nativeDirectory = dirname(createRequire(koffi).resolve(native))
  return [
    yield* hostPart("node", process.execPath),
    ...(yield* libraries),
    partOf("package.json", () => [Buffer.from('{ "type": "module" }\n')]),
    ...(yield* hostTree("", join(DIST, "bin"), isNeeded)),
    ...(yield* hostTree("node_modules/koffi", dirname(koffi), isNeeded)),
    ...(yield* hostTree(`node_modules/${native}`, nativeDirectory, isNeeded)),
  ]
})
