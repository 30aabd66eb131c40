/**
 * Where an image goes. It is made under a hidden name beside its path, and appears by one rename.
 *
 * @module
 */
import { mkdirSync, rmdirSync } from "node:fs"
import { basename, dirname } from "node:path"
import { Directory, type Syscalls, unless } from "@peipkg/linux"
import type { Store } from "@peipkg/store"
import { ComposeError } from "../errors.ts"
import type { DeclaredSystem } from "../system_file.ts"
import { encodeCpio } from "./cpio.ts"
import { writeOciLayout } from "./oci.ts"
import { encodeTar } from "./tar.ts"
import { entriesOf, setTimes } from "./tree.ts"
import { writeNewFile } from "./write_file.ts"

export const FORMATS = ["dir", "tar", "cpio", "oci"] as const
export type ImageFormat = (typeof FORMATS)[number]

export function checkAbsent(sys: Syscalls, out: string): void {
  using parent = unless(["ENOENT"], () => Directory.open(sys, dirname(out)))
  if (parent?.stat(basename(out)) !== undefined)
    throw new ComposeError("output-exists", `${out} exists already`)
}

/** Makes the directories that lead to `out`. Disposing removes them again, unless they hold something. */
export function makeParents(out: string): Disposable {
  const first = mkdirSync(dirname(out), { recursive: true })
  function removeEmpty(path: string): void {
    if (first === undefined || !path.startsWith(first)) return
    rmdirSync(path)
    removeEmpty(dirname(path))
  }
  return {
    [Symbol.dispose]: () => unless(["ENOTEMPTY", "ENOENT"], () => removeEmpty(dirname(out))),
  }
}

/** Makes a finished root fit to be the image itself. */
export function finishTree({ sys, root }: Store, time: number): void {
  using top = Directory.open(sys, root)
  setTimes(top, time)
  sys.chmod(top.fd, 0o755)
}

/** Archives a finished root at a new path, and returns the digest. */
export async function archive(
  from: Store,
  to: { sys: Syscalls; path: string; format: Exclude<ImageFormat, "dir"> },
  system: DeclaredSystem,
  signal: AbortSignal,
): Promise<string> {
  using parent = Directory.open(to.sys, dirname(to.path))
  const [name, entries] = [basename(to.path), entriesOf(from.sys, from.root)]
  if (to.format === "oci") {
    using layout = parent.descend(name, true)
    const digest = await writeOciLayout(layout, entries, system, signal)
    setTimes(layout, system.source_date)
    return digest
  }
  const encode = to.format === "tar" ? encodeTar : encodeCpio
  return (await writeNewFile(parent, name, encode(entries, system.source_date), signal)).digest
}

/** Gives the image its name, unless something else has taken that meanwhile. */
export function publish(sys: Syscalls, made: string, out: string): void {
  checkAbsent(sys, out)
  using parent = Directory.open(sys, dirname(out))
  parent.at(basename(out), () => {
    sys.rename(parent.fd, basename(made), basename(out), "create")
    sys.fsync(parent.fd)
  })
}
