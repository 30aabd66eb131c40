import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { type Directory, type Stat, type Syscalls, Tree } from "@peipkg/linux"
import type { Entry } from "./entry.ts"

const PIECE_BYTES = 2 ** 20

/** Whatever the umask or the filesystem made of it, a mode is one of three. */
function modeOf({ type, mode }: Stat): number {
  if (type === "symlink") return 0o777
  return type === "dir" || mode & 0o100 ? 0o755 : 0o644
}

function descriptorOf(directory: Directory, name: string, { type }: Stat): Uint8Array | undefined {
  const { sys } = directory
  if (type === "symlink") return sys.getLinkAttribute(directory.fd, name, SD_ATTRIBUTE)
  const fd = directory.open(name, type === "dir" ? "directory" : "read")
  try {
    return sys.getAttribute(fd, SD_ATTRIBUTE)
  } finally {
    sys.close(fd)
  }
}

/** Everything beneath a root, parents first and each directory's names in order. */
export function* entriesOf(sys: Syscalls, root: string): Generator<Entry> {
  using tree = new Tree(sys, root)
  const buffer = new Uint8Array(PIECE_BYTES)
  for (const { path, stat } of tree.walk("")) {
    const [directory, name] = tree.locate(path)
    const common = { path, mode: modeOf(stat), descriptor: descriptorOf(directory, name, stat) }
    if (stat.type === "dir") yield { ...common, type: "dir" }
    else if (stat.type === "symlink")
      yield { ...common, type: "symlink", target: sys.readlink(directory.fd, name) }
    else yield { ...common, type: "file", size: stat.size, content: directory.pieces(name, buffer) }
  }
}

/** Gives a directory, and everything beneath it, one time in seconds. */
export function setTimes(directory: Directory, time: number): void {
  for (const name of directory.list()) {
    if (directory.stat(name)?.type === "dir") {
      using child = directory.child(name)
      setTimes(child, time)
    } else directory.at(name, () => directory.sys.setTime(directory.fd, name, time))
  }
  directory.at("", () => directory.sys.setTime(directory.fd, ".", time))
}
