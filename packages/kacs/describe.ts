import { type Ace, ACE_FLAG, kindOf } from "./ace.ts"
import { hex } from "./bytes.ts"
import type { SecurityDescriptor } from "./descriptor.ts"
import type { ObjectType } from "./inherit.ts"
import { FILE_RIGHTS, mapGeneric, RIGHT } from "./rights.ts"
import type { Sid } from "./sid.ts"
import { SID_NAMES } from "./well_known.ts"

/** Bundles come first, so that their members are not named again. */
const RIGHT_NAMES: readonly (readonly [mask: number, onFile: string, onDirectory?: string])[] = [
  [FILE_RIGHTS.all, "full control"],
  [FILE_RIGHTS.read, "read"],
  [FILE_RIGHTS.write, "write"],
  [FILE_RIGHTS.execute, "execute", "traverse"],
  [RIGHT.readData, "read data", "list"],
  [RIGHT.writeData, "write data", "add files"],
  [RIGHT.appendData, "append data", "add subdirectories"],
  [RIGHT.execute, "execute", "traverse"],
  [RIGHT.delete, "delete"],
  [RIGHT.deleteChild, "delete children"],
  [RIGHT.writeDac, "change permissions"],
  [RIGHT.writeOwner, "take ownership"],
  [RIGHT.readAttributes, "read attributes"],
  [RIGHT.writeAttributes, "write attributes"],
  [RIGHT.readEa, "read extended attributes"],
  [RIGHT.writeEa, "write extended attributes"],
  [RIGHT.readControl, "read permissions"],
  [RIGHT.synchronize, "synchronise"],
  [RIGHT.accessSystemSecurity, "access audit settings"],
]

/** `Administrators (S-1-5-32-544)`, or the bare SID if it has no fixed name. */
export function describeSid(sid: Sid): string {
  const name = SID_NAMES.get(sid) ?? (sid.startsWith("S-1-5-80-") ? "a service" : undefined)
  return name === undefined ? sid : `${name} (${sid})`
}

/** `read, execute`. Every bit of the mask is accounted for. */
export function describeRights(mask: number, type: ObjectType): string {
  const rights = mapGeneric(mask)
  const names: string[] = []
  let left = rights
  for (const [bits, onFile, onDirectory = onFile] of RIGHT_NAMES) {
    if ((rights & bits) !== bits || !(left & bits)) continue
    names.push(type === "dir" ? onDirectory : onFile)
    left &= ~bits
  }
  if (left !== 0) names.push(hex(left))
  return names.join(", ") || "nothing"
}

/** Where an entry applies, if that is more or less than the object itself. */
function reach({ flags }: Ace, type: ObjectType): string[] {
  const only = flags & ACE_FLAG.inheritOnly
  const heirs = [
    ...(flags & ACE_FLAG.objectInherit ? ["files"] : []),
    ...(flags & ACE_FLAG.containerInherit ? ["directories"] : []),
  ]
  if (type === "file" || heirs.length === 0) return only ? ["no effect"] : []
  const where = flags & ACE_FLAG.noPropagate ? "directly inside" : "inside"
  return [`${only ? "only" : "also"} new ${heirs.join(" and ")} ${where}`]
}

function describeAce(ace: Ace, type: ObjectType): string {
  const kind = kindOf(ace)
  if (kind === undefined || ace.sid === undefined) {
    return `an entry of unknown type ${hex(ace.type)}, which is ignored`
  }
  const who = describeSid(ace.sid)
  const notes = [
    ...reach(ace, type),
    ...(kind.conditional ? ["under a condition"] : []),
    ...(ace.objectType ? [`for object type ${ace.objectType}`] : []),
  ]
  const suffix = notes.length > 0 ? ` [${notes.join("; ")}]` : ""
  switch (kind.effect) {
    case "label":
      return `integrity level ${who}${suffix}`
    case "trust":
      return `trust label ${who}${suffix}`
    case "policy":
      return `central access policy ${who}${suffix}`
    case "attribute":
      return `a resource attribute${suffix}`
    default:
      return `${kind.effect} ${who}: ${describeRights(ace.mask, type)}${suffix}`
  }
}

/** A stored descriptor in plain words: its owner, then a line for each entry, in order. */
export function describeDescriptor(sd: SecurityDescriptor, type: ObjectType): string[] {
  const lines = sd.owner === undefined ? [] : [`owner ${describeSid(sd.owner)}`]
  if (sd.dacl === undefined) lines.push("no access list: anyone has full control")
  else if (sd.dacl.length === 0) lines.push("an empty access list: no one is allowed anything")
  const entries = [...(sd.dacl ?? []), ...(sd.sacl ?? [])]
  return [...lines, ...entries.map((ace) => describeAce(ace, type))]
}
