/**
 * A fake Peios kernel for tests on ordinary Linux, without root. It sits at the system-call port,
 * beneath the production adapter, and decodes the bytes that the real kernel would.
 *
 * ```ts
 * initFakeRoot(root)
 * const kernel = fakeKernel({ root, token: user })
 * kernel.mkdir(kernel.openRoot(root), "srv", 0o755) // throws EACCES
 * ```
 *
 * It is a model and no sandbox: what does not go through the port is not checked.
 *
 * @module
 */
export { accessCheck, maximumAllowed } from "./access_check.ts"
export { FakeKacsError } from "./errors.ts"
export { type FakeKernel, fakeKernel, type FakeKernelOptions } from "./kernel.ts"
export type { KmesEvent, KmesLimits } from "./kmes.ts"
export { fakeKernelLayer } from "./layer.ts"
export type { Operation } from "./monitor.ts"
export { initFakeRoot } from "./root.ts"
export { admin, PACKAGE_OPERATORS, type Privilege, type Token, user } from "./token.ts"
