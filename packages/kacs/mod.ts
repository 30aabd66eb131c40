/**
 * The Peios security model: security descriptors as bytes, as SDDL and in plain words, their
 * inheritance, the override policy ({@link reviewOverrides}), and creating files with a descriptor
 * on Peios or away from it ({@link securityOf}).
 *
 * Worker threads load this module, so it imports neither Effect nor MessagePack. The audit sink is
 * in `@peipkg/kacs/kmes`.
 *
 * ```ts
 * const sd = parseSddl("O:BAD:P(A;;FA;;;BA)(A;;FR;;;BU)")
 * describeDescriptor(sd, "file").at(-1) // "allow Users (S-1-5-32-545): read"
 * ```
 *
 * @module
 */
export { type Ace, ACE_FLAG, kindOf } from "./ace.ts"
export { writeAcl } from "./acl.ts"
export { describeRights } from "./describe.ts"
export { CONTROL, parseDescriptor, type SecurityDescriptor, writeDescriptor } from "./descriptor.ts"
export { describeFinding, type Finding } from "./finding.ts"
export { type Creator, inherit, type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"
export { isRunningKernel, withInheritance } from "./inheritance.ts"
export { MissingDescriptors } from "./missing.ts"
export { parseSddl, parseTrustee } from "./parse_sddl.ts"
export { reviewOverrides } from "./policy.ts"
export { FILE_RIGHTS, mapGeneric, RESERVED_RIGHTS, RIGHT } from "./rights.ts"
export { securityOf } from "./security.ts"
export { parseSid, readSid, type Sid, writeSid } from "./sid.ts"
export { toSddl } from "./to_sddl.ts"
export { SID } from "./well_known.ts"
export { checkOverrides } from "./check_overrides.ts"
