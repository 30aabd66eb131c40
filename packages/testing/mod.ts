/**
 * A signed repository and a scratch system, for tests of plugins and scripts under any test runner.
 * Each removes its files when it is disposed of.
 *
 * ```ts
 * await using repo = await testRepository([{ name: "app", version: "1-1", files: { "usr/bin/app": "…" } }])
 * await using system = await testSystem({ repositories: [repo], plugins: [site] })
 * await system.change({ install: ["app"] })
 * assert.equal(system.events.at(-1)?.type, "peipkg.install")
 * ```
 *
 * @module
 */
export { type TestClock, testClock } from "./clock.ts"
export { type TestPackage, type TestRepository, testRepository } from "./repository.ts"
export { type TestSystem, testSystem, type TestSystemOptions } from "./system.ts"
