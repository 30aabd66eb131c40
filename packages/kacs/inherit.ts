import { type Ace, ACE_FLAG, kindOf } from "./ace.ts"
import type { Acl } from "./acl.ts"
import { CONTROL, type SecurityDescriptor } from "./descriptor.ts"
import { KacsError } from "./errors.ts"
import { FILE_RIGHTS, mapGeneric } from "./rights.ts"
import type { Sid } from "./sid.ts"
import { SID } from "./well_known.ts"

export type ObjectType = "file" | "dir"

/** What a token gives the objects that it creates, where nothing else does. */
export interface Creator {
  readonly owner: Sid
  readonly group: Sid
  readonly defaultDacl?: Acl | undefined
}

/** Stands in for the creator where there is no token, as in an offline image. */
export const SYSTEM_CREATOR: Creator = {
  owner: SID.system,
  group: SID.system,
  defaultDacl: [SID.system, SID.administrators].map((sid) => ({
    type: 0,
    flags: 0,
    mask: FILE_RIGHTS.all,
    sid,
  })),
}

export interface Creation {
  readonly type: ObjectType
  readonly parent: SecurityDescriptor | undefined
  /** The descriptor that the caller gave, such as an override. */
  readonly supplied?: SecurityDescriptor | undefined
  readonly creator: Creator
}

const { objectInherit, containerInherit, noPropagate, inheritOnly, inherited } = ACE_FLAG
const CLAIM_FLAGS_OFFSET = 8
const CLAIM_NON_INHERITABLE = 0x1

/** The copy of a parent's entry that a child receives, if any. */
function passDown(ace: Ace, type: ObjectType): Ace[] {
  const reaches = type === "file" ? objectInherit : objectInherit | containerInherit
  if (!(ace.flags & reaches)) return []
  const claimFlags = kindOf(ace)?.effect === "attribute" ? ace.data?.[CLAIM_FLAGS_OFFSET] : 0
  if ((claimFlags ?? 0) & CLAIM_NON_INHERITABLE) return []

  let flags = (ace.flags & ~inheritOnly) | inherited
  // Unlike Windows, Peios makes an OI+NP entry effective on a directory, leaves OI and CI on a
  // file's entries, and leaves NP on the copy.
  if (flags & noPropagate) flags &= ~(objectInherit | containerInherit)
  else if (type === "dir" && !(flags & containerInherit)) flags |= inheritOnly
  return [{ ...ace, flags }]
}

/** The descriptor that the kernel gives a new file or directory (PSD-004 §3.6). */
export function inherit({ type, parent, supplied, creator }: Creation): SecurityDescriptor {
  const requested = supplied?.control ?? 0
  if (requested & CONTROL.serverSecurity) {
    throw new KacsError("sd-unsupported", "Peios creates no file with the server-security bit", {
      hint: "Ask the producer to clear SE_SERVER_SECURITY in the override.",
    })
  }
  const owner = supplied?.owner ?? creator.owner
  const group = supplied?.group ?? creator.group
  let control: number = CONTROL.selfRelative
  if (supplied?.owner === undefined) control |= CONTROL.ownerDefaulted
  if (supplied?.group === undefined) control |= CONTROL.groupDefaulted

  function resolve(ace: Ace): Ace {
    if (ace.sid === undefined) return ace
    const sid =
      ace.sid === SID.creatorOwner ? owner : ace.sid === SID.creatorGroup ? group : ace.sid
    return { ...ace, sid, mask: mapGeneric(ace.mask) }
  }

  function merge(list: "dacl" | "sacl", fallback?: Acl): Acl | undefined {
    const bits = CONTROL[list]
    const own = supplied?.[list]?.map((ace) => ({ ...ace, flags: ace.flags & ~inherited }))
    const inherits = !own || (requested & (bits.request | bits.protected)) === bits.request
    const passed = inherits ? (parent?.[list] ?? []).flatMap((ace) => passDown(ace, type)) : []
    if (own === undefined && passed.length === 0) {
      if (fallback !== undefined) control |= bits.present | bits.defaulted
      return fallback
    }
    control |= bits.present | (own ? requested & bits.protected : 0)
    if (passed.length > 0) control |= bits.inherited
    return [...(own ?? []), ...passed].map(resolve)
  }

  const dacl = merge("dacl", creator.defaultDacl)
  const sacl = merge("sacl")
  return { control, owner, group, dacl, sacl }
}
