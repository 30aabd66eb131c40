import * as fs from "node:fs"
import { basename, dirname, join } from "node:path"
import { errnoOf } from "@peipkg/errors"
import { parseSddl } from "@peipkg/kacs"
import { INFO } from "@peipkg/kacs/abi"
import { quote } from "@peipkg/text"
import { FakeKacsError } from "./errors.ts"
import { mergeDescriptor, partsOf } from "@peipkg/kacs/assign"
import { State } from "./state.ts"
import { PACKAGE_OPERATORS } from "./token.ts"

const SYSTEM_SDDL = "O:SYG:SYD:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICI;0x1200a9;;;BU)"
const OPERATORS_SDDL = `${SYSTEM_SDDL}(A;OICI;FA;;;${PACKAGE_OPERATORS})`

const DIRECTORIES = ["conf/peipkg", "etc", "opt", "usr"]
/** Every install writes here, wherever its payload goes. */
const STATE_DIRECTORIES = ["var/lib/peipkg", "var/log/peipkg"]

/**
 * Makes `root` a fake Peios system, in which administrators write and users read. Files that are
 * there already inherit; descriptors and events from an earlier run are kept. A disk whose
 * root carries a descriptor is a Peios system as it is.
 */
export function initFakeRoot(root: string): void {
  if (fs.existsSync(root) && new State(root).isRealDisk) return
  for (const dir of [...DIRECTORIES, ...STATE_DIRECTORIES]) {
    fs.mkdirSync(join(root, dir), { recursive: true })
  }
  const state = new State(root)
  const give = (dir: string, sddl: string): void => {
    const path = join(state.root, dir)
    if (!state.has(path)) state.store(path, parseSddl(sddl))
  }
  give(".", SYSTEM_SDDL)
  for (const dir of STATE_DIRECTORIES) give(dir, OPERATORS_SDDL)
}

/** The state of a root that {@link initFakeRoot} has prepared. */
export function openState(root: string): State {
  const state = fs.existsSync(root) ? new State(root) : undefined
  if (state?.has(state.root)) return state
  throw new FakeKacsError("fake-root-uninitialised", `${quote(root)} is not a fake Peios root`)
}

/** Where a path given relative to the root really is. A final link is not followed. */
export function locate(state: State, given: string): string {
  const path = join(state.root, given)
  let real: string
  try {
    real = join(fs.realpathSync(dirname(path)), basename(path))
    fs.lstatSync(real)
  } catch (error) {
    if (errnoOf(error) !== "ENOENT" && errnoOf(error) !== "ENOTDIR") throw error
    throw new FakeKacsError("fake-path-invalid", `${quote(given)} does not exist in the root`)
  }
  if (state.manages(real) && !state.hides(real)) return real
  throw new FakeKacsError("fake-path-invalid", `${quote(given)} is not part of the root`)
}

/** Replaces the parts of a path's descriptor that the SDDL gives, with no access check. */
export function assignSddl(state: State, given: string, sddl: string): void {
  const path = locate(state, given)
  const update = parseSddl(sddl)
  // D:NO_ACCESS_CONTROL gives a DACL by giving none.
  const info = partsOf(update) | (/D\s*:/i.test(sddl) ? INFO.dacl : 0)
  state.change(path, mergeDescriptor(state.descriptor(path), update, info))
}
