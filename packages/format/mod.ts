export { type Constraint, parseConstraint, satisfies } from "./constraint.ts"
export { FormatError, SignatureError } from "./errors.ts"
export { checkName, fileNameOf, type Identity, isPackageName, labelOf } from "./identity.ts"
export type { Provision, Relation, Relations } from "./relations.ts"
export {
  compareVersions,
  parseVersion,
  parseVersionOperand,
  sortByVersion,
  type Version,
} from "./version.ts"
