import { readlinkSync } from "node:fs"
import { dirname, join } from "node:path"
import { errnoOf } from "@peipkg/errors"
import {
  CONTROL,
  type Creator,
  inherit,
  type ObjectType,
  RIGHT,
  type SecurityDescriptor,
  writeDescriptor,
} from "@peipkg/kacs"
import { type Errno, errnoError } from "@peipkg/linux"
import { labelLevel, maximumAllowed } from "./access_check.ts"
import type { State } from "./state.ts"
import { creatorOf, holds, levelOf, type Token } from "./token.ts"

/** One line of the kernel's own record, which no program can suppress. */
export interface Operation {
  /** The port's method, or a call such as `kacs_open`. */
  readonly operation: string
  /** Relative to the root. */
  readonly path: string
  /** The destination of a rename. */
  readonly to?: string | undefined
  readonly user: string
  /** `ok`, or an errno such as `EACCES`. */
  readonly outcome: string
}

export interface Handle {
  /** The rights fixed when it was opened; a later change of descriptor does not alter them. */
  readonly granted: number
  closeOnExec: boolean
}

/** An errno on its way to {@link Monitor.perform}, which adds the operation and the path. */
class Refusal extends Error {}

export function refuse(errno: Errno): never {
  throw new Refusal(errno)
}

/** Decides what one token may do in one root, and records what it tried. */
export class Monitor {
  readonly state: State
  readonly token: Token
  readonly handles: Map<number, Handle> = new Map()
  readonly #creator: Creator

  constructor(state: State, token: Token) {
    this.state = state
    this.token = token
    this.#creator = creatorOf(token)
  }

  /** Where a descriptor, or a name in it, is now. */
  pathOf(fd: number, name: string = ""): string {
    if (/[/\0]/.test(name)) throw errnoError("EINVAL", "lookup", name)
    try {
      return join(readlinkSync(`/proc/self/fd/${fd}`), name)
    } catch {
      throw errnoError("EBADF", "lookup", name)
    }
  }

  /** Runs an operation and records its outcome. */
  perform<A>(operation: string, path: string, run: () => A, to?: string): A {
    const { state, token } = this
    let outcome = "ok"
    try {
      if (state.hides(path) || (to !== undefined && state.hides(to))) refuse("EACCES")
      return run()
    } catch (error) {
      const refused = error instanceof Refusal
      outcome = refused ? error.message : (errnoOf(error) ?? "EIO")
      throw refused ? errnoError(outcome as Errno, operation, state.relative(path)) : error
    } finally {
      if (state.manages(path)) {
        const paths = { path: state.relative(path), to: to && state.relative(to) }
        state.append("operations", { operation, ...paths, user: token.user, outcome })
      }
    }
  }

  /** Runs an operation on a name in a directory, which the token must be able to pass through. */
  at<A>(operation: string, dir: number, name: string, run: (path: string) => A, to?: string): A {
    const path = this.pathOf(dir, name)
    const traverse = (): A => {
      const waived = name === "" || holds(this.token, "SeChangeNotifyPrivilege")
      if (!waived) this.demand(this.pathOf(dir), RIGHT.traverse)
      return run(path)
    }
    return this.perform(operation, path, traverse, to && this.pathOf(dir, to))
  }

  /** Runs an operation on an open file, whose handle must hold one of the `anyOf` rights. */
  on<A>(operation: string, fd: number, anyOf: number, run: (path: string) => A): A {
    return this.at(operation, fd, "", (path) => {
      const granted = this.handles.get(fd)?.granted ?? this.rights(path)
      return anyOf === 0 || granted & anyOf ? run(path) : refuse("EACCES")
    })
  }

  /** All that the token may do to an existing path now. */
  rights(path: string): number {
    return this.state.manages(path) ? maximumAllowed(this.state.descriptor(path), this.token) : ~0
  }

  /** Refuses unless all of `desired` is granted. Returns everything that is. */
  demand(path: string, desired: number): number {
    const granted = this.rights(path)
    return desired & ~granted ? refuse("EACCES") : granted
  }

  demandDelete(path: string): void {
    if (!(this.rights(path) & RIGHT.delete)) this.demand(dirname(path), RIGHT.deleteChild)
  }

  demandAdd(path: string, type: ObjectType): void {
    this.demand(dirname(path), type === "dir" ? RIGHT.addSubdirectory : RIGHT.addFile)
  }

  /** Refuses an owner or an integrity label that is not this token's to give. */
  demandAssignable({ owner, sacl = [] }: SecurityDescriptor): void {
    const { token } = this
    const own = owner === undefined || owner === token.user || token.owner_groups?.includes(owner)
    if (!own && !holds(token, "SeRestorePrivilege")) refuse("EACCES")
    const raised = sacl.some((ace) => (labelLevel(ace) ?? 0) > levelOf(token))
    if (raised && !holds(token, "SeRelabelPrivilege")) refuse("EACCES")
  }

  /**
   * Creates an object by calling `make`, once its parent allows that and its new descriptor grants
   * `access`. Returns what `make` did, and all that the descriptor grants.
   */
  create<A>(
    path: string,
    request: { type: ObjectType; access: number; supplied?: SecurityDescriptor | undefined },
    make: () => A,
  ): { made: A; granted: number } {
    if (!this.state.manages(path)) return { made: make(), granted: ~0 }
    const { type, access, supplied } = request
    this.demandAdd(path, type)
    if (supplied !== undefined) {
      if (supplied.control & CONTROL.serverSecurity) refuse("EOPNOTSUPP")
      if (supplied.sacl && !holds(this.token, "SeSecurityPrivilege")) refuse("EACCES")
      this.demandAssignable(supplied)
    }
    const parent = this.state.descriptor(dirname(path))
    const sd = inherit({ type, parent, supplied, creator: this.#creator })
    valid(() => writeDescriptor(sd))
    const granted = maximumAllowed(sd, this.token)
    if (access & ~granted) refuse("EACCES")
    const made = make()
    this.state.store(path, sd)
    return { made, granted }
  }

  /** Registers a new handle. */
  opened(fd: number, granted: number, closeOnExec: boolean = true): number {
    this.handles.set(fd, { granted, closeOnExec })
    return fd
  }
}

/** The kernel answers EINVAL to whatever it cannot decode. */
export function valid<A>(decode: () => A): A {
  try {
    return decode()
  } catch {
    return refuse("EINVAL")
  }
}
