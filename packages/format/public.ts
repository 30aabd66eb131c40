/**
 * One package and its versions, on any JavaScript runtime: no files, no network, no permissions.
 *
 * @module
 */
export { satisfies } from "./constraint.ts"
export { FormatError, SignatureError } from "./errors.ts"
export type { Manifest } from "./manifest.ts"
export { type VerifiedPackage, type VerifyOptions, verifyPackage } from "./verify_package.ts"
export { compareVersions, parseVersion, type Version } from "./version.ts"
