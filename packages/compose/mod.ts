/**
 * Systems that are declared in a file. {@link sync} brings a root into step with one, {@link lock}
 * pins its packages, and {@link build} makes an image of it:
 *
 * 1. A scratch root gets the file's repositories, as `repo add` would give them.
 * 2. The locked builds are installed by an ordinary transaction, under the real clock.
 * 3. `seal.ts` takes out whatever would differ from one build to the next.
 * 4. `image/` archives the root, or stamps it, and one rename makes the result appear.
 *
 * @module
 */
export { build, type BuildOptions, type Built } from "./build.ts"
export { lock, type Locked, type LockOptions } from "./lock.ts"
export { sync, type Synced, type SyncOptions } from "./sync.ts"
