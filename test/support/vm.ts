/**
 * A real Linux kernel under qemu, with no network. `.ci/kernel` fetches it. Disks are filled and
 * read without being mounted, so none of this needs privileges.
 *
 * @module
 */
import { execFileSync } from "node:child_process"
import { chmodSync, existsSync, readdirSync, readFileSync, truncateSync } from "node:fs"
import { homedir } from "node:os"
import { join } from "node:path"
import { onTestFinished } from "vitest"
import { run } from "./command.ts"
import { tool } from "./needs.ts"
import { scratch, writeTree } from "./scratch.ts"

const CACHE =
  process.env.PEIPKG_TEST_CACHE ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "peipkg-tests")

/** A path among what `.ci/kernel` unpacked. */
export const fetched = (...parts) => join(CACHE, ...parts)

/** Whether `.ci/kernel` has fetched `part`. If not, tests skip; in CI they fail. */
export function hasFetched(part) {
  if (existsSync(fetched(part))) return true
  if (process.env.CI === "true") throw new Error(`${fetched(part)} is missing; run .ci/kernel`)
  console.warn(`Skipping the tests that need the ${part} files, which .ci/kernel fetches.`)
  return false
}

/** Use as `describe.skipIf(!hasVm())`. */
export const hasVm = () =>
  process.arch === "x64" &&
  hasFetched("kernel") &&
  ["qemu-system-x86_64", "busybox", "cpio", "mkfs.ext4", "mkfs.vfat", "mcopy"].every(tool)

const DRIVERS = "virtio_pci virtio_blk crc32c_generic ext4 nls_cp437 nls_ascii nls_utf8 vfat exfat"

/** The modules for virtio disks, ext4, FAT and exFAT, by file name. Load them in the order of those names. */
export function kernelModules() {
  const ordered = new Map()
  function add(name) {
    const path = fetched("kernel/modules", `${name}.ko`)
    // One that is not there is built into the kernel.
    if (ordered.has(name) || !existsSync(path)) return
    const bytes = readFileSync(path)
    const [, depends] = /\0depends=([^\0]*)/.exec(bytes.toString("latin1"))
    depends.split(",").forEach(add)
    ordered.set(name, bytes)
  }
  DRIVERS.split(" ").forEach(add)
  return Object.fromEntries([...ordered].map(([name, bytes], i) => [`${10 + i}-${name}.ko`, bytes]))
}

/** An initramfs with busybox and nothing else. It loads the modules, runs `script`, and powers off. */
export function busyboxInitramfs(script, files = {}) {
  const dir = scratch()
  const modules = Object.entries(kernelModules()).map(([name, bytes]) => [`modules/${name}`, bytes])
  const top = writeTree(join(dir, "top"), {
    ...Object.fromEntries(modules),
    "bin/busybox": readFileSync(tool("busybox")),
    init: `#!/bin/busybox sh
      /bin/busybox --install -s /bin
      mkdir -p /proc /dev /tmp /mnt
      mount -t proc proc /proc
      mount -t devtmpfs dev /dev
      for module in /modules/*; do insmod $module; done
      sh /script
      poweroff -f`,
    script,
    ...files,
  })
  for (const program of ["init", "bin/busybox"]) chmodSync(join(top, program), 0o755)
  const input = readdirSync(top, { recursive: true }).sort().join("\n")
  const image = join(dir, "initramfs")
  execFileSync("cpio", ["--quiet", "-o", "-H", "newc", "-O", image], { cwd: top, input })
  return image
}

/** A disk image that holds what `directory` does. `type` is `ext4` or `fat32`. */
export function diskImage(type, directory, mebibytes = 256) {
  const image = join(writeTree(scratch(), { disk: "" }), "disk")
  truncateSync(image, mebibytes * 2 ** 20)
  if (type === "ext4") execFileSync(tool("mkfs.ext4"), ["-q", "-d", directory, image])
  else {
    execFileSync(tool("mkfs.vfat"), ["-F", "32", image])
    const entries = readdirSync(directory).map((name) => join(directory, name))
    execFileSync("mcopy", ["-s", "-i", image, ...entries, "::/"])
  }
  return image
}

/**
 * Boots an initramfs, and gives what the console showed. `disks` become `/dev/vda`, `/dev/vdb`
 * and so on. The power is cut as soon as the console matches `cutPowerAt`.
 */
export async function boot({ initramfs, disks = [], append = "", cutPowerAt }) {
  const running = run(
    "qemu-system-x86_64",
    [
      ..."-accel tcg -cpu max -m 768 -nic none -nographic -no-reboot -monitor none".split(" "),
      ...["-kernel", fetched("kernel/vmlinuz"), "-initrd", initramfs],
      ...["-append", `console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off ${append}`],
      ...disks.flatMap((file) => ["-drive", `file=${file},format=raw,if=virtio`]),
    ],
    { input: null },
  )
  const cutPower = () => void running.child.kill("SIGKILL")
  onTestFinished(cutPower)
  running.child.stdout.on("data", () => cutPowerAt?.test(running.output.stdout) && cutPower())
  const { code, stdout, stderr } = await running
  if (code) throw new Error(`qemu ended with ${code}:\n${stderr}`)
  return stdout.replaceAll("\r", "")
}
