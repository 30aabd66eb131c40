import { errnoOf, messageOf, SystemError } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { INFO } from "./abi.ts"
import { type Acl, writeAcl } from "./acl.ts"
import { asksToInherit, partsToSet } from "./assign.ts"
import { finishOrRemove, isUnsupported, MODE, type Security, spellOutDacl } from "./backend.ts"
import { kacsCreate, kacsGet, kacsSet, ownCreator } from "./calls.ts"
import { CONTROL, parseDescriptor, type SecurityDescriptor, writeDescriptor } from "./descriptor.ts"
import { KacsError } from "./errors.ts"
import { type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"
import { RIGHT } from "./rights.ts"
import type { Sid } from "./sid.ts"

const { listDirectory, readAttributes, traverse, writeDac, writeData } = RIGHT

/**
 * The rights to ask for on a new entry, best first; its own descriptor must grant them. kacs_open
 * makes modes 0600 and 0700, and changing those takes WRITE_DAC, which an owner holds anyway. A
 * directory can do without, since Peios consults only a file's mode.
 */
const ACCESS = {
  file: [writeData | writeDac | readAttributes, writeData | writeDac],
  dir: [listDirectory | writeDac, traverse | writeDac, listDirectory, traverse],
}
const READABLE_PARTS = INFO.owner | INFO.group | INFO.dacl

const DENIED_HINT =
  "Run as an operator who may write there and whom the descriptor allows to write. Assigning " +
  "another owner takes SeRestorePrivilege, and a SACL takes SeSecurityPrivilege."

/** Says what the kernel may have held against a descriptor. */
function explain(error: unknown): unknown {
  const errno = errnoOf(error)
  const message = `the kernel refused an entry with a security descriptor of its own: ${messageOf(error)}`
  if (errno === "EACCES" || errno === "EPERM") {
    return new SystemError("permission-denied", message, { hint: DENIED_HINT, cause: error })
  }
  if (errno === "EINVAL") return new KacsError("sd-invalid", message, { cause: error })
  if (!isUnsupported(errno)) return error
  const hint = "Install on a filesystem that KACS manages."
  return new KacsError("sd-unsupported", message, { hint, cause: error })
}

function sameList(list: "dacl" | "sacl", a: SecurityDescriptor, b: SecurityDescriptor): boolean {
  const bytes = (acl: Acl | undefined): Uint8Array => (acl ? writeAcl(acl) : new Uint8Array())
  const flags = CONTROL[list].protected | CONTROL[list].inherited
  return !((a.control ^ b.control) & flags) && Buffer.compare(bytes(a[list]), bytes(b[list])) === 0
}

/** The parts that `wanted` gives and would change. Asking for no more needs the fewest rights. */
function changedParts(stored: SecurityDescriptor | undefined, wanted: SecurityDescriptor): number {
  return (
    (wanted.owner && wanted.owner !== stored?.owner ? INFO.owner : 0) |
    (wanted.group && wanted.group !== stored?.group ? INFO.group : 0) |
    (wanted.dacl && !(stored && sameList("dacl", stored, wanted)) ? INFO.dacl : 0) |
    (wanted.sacl && !(stored && sameList("sacl", stored, wanted)) ? INFO.sacl : 0)
  )
}

/** The backend for a running Peios: the kernel checks everything against the operator's token. */
export function peiosBackend(sys: Syscalls, operator: Sid): Security {
  function create(dir: number, name: string, type: ObjectType, sd?: Uint8Array): number {
    let denial: unknown
    for (const access of ACCESS[type]) {
      let fd: number
      try {
        fd = kacsCreate(sys, dir, name, { type, access, sd })
      } catch (error) {
        denial = error
        if (errnoOf(error) === "EACCES") continue
        break
      }
      const finish = (): void => {
        sys.closeOnExec(fd)
        if (access & writeDac) sys.chmod(fd, MODE)
      }
      return finishOrRemove(sys, { fd, dir, name, type }, finish)
    }
    throw sd === undefined ? denial : explain(denial)
  }

  /** The SACL is included if the operator may read it, and is then empty rather than absent. */
  function read(dir: number, name: string): SecurityDescriptor | undefined {
    try {
      const sd = parseDescriptor(kacsGet(sys, dir, name, READABLE_PARTS | INFO.sacl))
      return { ...sd, sacl: sd.sacl ?? [] }
    } catch (error) {
      if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENODATA") return undefined
      if (errnoOf(error) !== "EACCES" && errnoOf(error) !== "EPERM") throw error
      return parseDescriptor(kacsGet(sys, dir, name, READABLE_PARTS))
    }
  }

  /** An operator may be allowed to change a descriptor without being allowed to read it. */
  function readIfAllowed(dir: number, name: string): SecurityDescriptor | undefined {
    try {
      return read(dir, name)
    } catch (error) {
      if (errnoOf(error) === "EACCES") return undefined
      throw error
    }
  }

  return {
    kind: "peios",
    createFile: (dir, name, sd) => create(dir, name, "file", sd),
    createDirectory: (dir, name, sd) => sys.close(create(dir, name, "dir", sd)),

    getDescriptor(dir, name) {
      const sd = read(dir, name)
      return sd && writeDescriptor(spellOutDacl(sd))
    },

    setDescriptor(dir, name, sd) {
      const [stored, supplied] = [readIfAllowed(dir, name), sd && parseDescriptor(sd)]
      const wanted = partsToSet(stored, {
        type: sys.stat(dir, name)?.type === "dir" ? "dir" : "file",
        parent: supplied && !asksToInherit(supplied) ? undefined : read(dir, ""),
        supplied,
        creator: { ...SYSTEM_CREATOR, owner: operator, group: operator },
      })
      const info = changedParts(stored && spellOutDacl(stored), wanted)
      if (info === 0) return
      const sacl = wanted.sacl?.length ? wanted.sacl : undefined
      try {
        kacsSet(sys, dir, name, info, writeDescriptor({ ...wanted, sacl }))
      } catch (error) {
        throw explain(error)
      }
    },

    creator: () => ownCreator(sys),
    operator: () => operator,
  }
}
