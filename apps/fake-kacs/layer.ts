import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { fakeKernel, type FakeKernelOptions } from "./kernel.ts"

/** Puts a fake kernel in place of the running one. */
export function fakeKernelLayer(options: FakeKernelOptions): Layer.Layer<never, PeipkgError> {
  return Layer.effect(
    Kernel,
    attempt(() => fakeKernel(options)),
  )
}
