import { execFileSync } from "node:child_process"
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs"
import { describe, expect, test } from "vitest"
import { CHECKOUT } from "./support/command.ts"
import { tool } from "./support/needs.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { filesIn } from "./support/tree.ts"
import { boot, busyboxInitramfs, diskImage, hasVm } from "./support/vm.ts"
import { NOW, pkg, world } from "./support/world.ts"

const MANUAL = readFileSync(`${CHECKOUT}/docs/rescue-media.md`, "utf8")
const [MOUNT, REBUILD, REPAIR] = [...MANUAL.matchAll(/^```shell\n([^]*?)^```$/gm)].map(
  ([, steps]) => steps,
)

/** Gives the disks the manual's names, and the machine the time of the repository. */
const PREPARE = `ln -s vda /dev/sdb1; ln -s vdb /dev/sda2; date -s @${NOW / 1000}\n`

const LIBRARY = "usr/lib/x86_64-linux-peios/libgreet.sh"
const NATIVE = { architecture: "x86_64" }
const PROGRAM = {
  "usr/bin/greet": `#!/bin/sh\n. "\${0%/usr/*}/${LIBRARY}"\n`,
  "etc/greet.conf": "default",
}

/** The root that a disk holds once its journal has been replayed. */
async function worldOn(disk) {
  const dir = scratch()
  mkdirSync(`${dir}/root`)
  execFileSync(tool("debugfs"), ["-R", `rdump / ${dir}/root`, disk], { stdio: "pipe" })
  return await world({ dir })
}

describe.skipIf(!hasVm() || !tool("mkfs.exfat") || !tool("debugfs"))(
  "on a real kernel, with only busybox",
  () => {
    /** Each gives the disks, with the stick first, and what the machine does before the manual's steps. */
    const STICKS = {
      "noexec FAT32": (medium, disk) => ({
        disks: [diskImage("fat32", medium), disk],
        before: 'mount() { case $* in *stick) set -- -o noexec "$@" ;; esac; /bin/mount "$@"; }',
      }),
      // Only a kernel can fill an exFAT image.
      exFAT(medium, disk) {
        const blank = `${writeTree(scratch(), { blank: "" })}/blank`
        truncateSync(blank, 256 * 2 ** 20)
        execFileSync(tool("mkfs.exfat"), [blank], { stdio: "pipe" })
        return {
          disks: [blank, disk, diskImage("ext4", medium)],
          before: "mkdir /a /b; mount /dev/vdc /a; mount /dev/vda /b; cp -R /a/* /b; umount /a /b",
        }
      },
    }

    test.each(Object.keys(STICKS))(
      "the manual's steps make a damaged disk whole from a %s stick",
      async (kind) => {
        const [w, medium] = [await world({ dir: scratch() }), `${scratch()}/medium`]
        await w.offer([
          pkg("greet", PROGRAM, { dependencies: ["libgreet"], ...NATIVE }),
          pkg("libgreet", { [LIBRARY]: "echo greetings from the target\n" }, NATIVE),
        ])
        await w.install("greet")
        await w.offer([pkg("libgreet 2", { [LIBRARY]: "echo another version\n" }, NATIVE)])
        await w.system.media.create(medium, [], { for: [w.root] })
        await w.system.clean()
        writeFileSync(`${w.root}/etc/greet.conf`, "edited")
        const whole = filesIn(w.root)
        writeFileSync(`${w.root}/var/lib/peipkg/db.sqlite`, "destroyed")
        chmodSync(`${w.root}/usr/bin/greet`, 0o644)
        rmSync(`${w.root}/${LIBRARY}`)

        const disk = diskImage("ext4", w.root, 64)
        const { disks, before } = STICKS[kind](medium, disk)
        const after =
          "grep stick /proc/mounts; mount /dev/sda2 /mnt/target; /mnt/target/usr/bin/greet; umount /mnt/target"
        const script = [PREPARE, before, MOUNT, REBUILD, REPAIR, after].join("\n")
        const shown = await boot({ initramfs: busyboxInitramfs(script), disks })
        expect(shown).toMatch(
          /database-damaged[^]*peipkg-usb repair --rebuild[^]*: intact[^]*greetings from the target/,
        )
        expect(shown).toMatch(kind === "exFAT" ? /stick exfat ro/ : /stick vfat ro,noexec/)

        const mended = await worldOn(disk)
        expect([filesIn(mended.root), await mended.installed()]).toEqual([
          whole,
          ["greet 1-1", "libgreet 1-1"],
        ])
      },
    )

    test("an upgrade whose power is cut halfway is undone, and then runs again", async () => {
      const [w, medium] = [await world({ dir: scratch() }), `${scratch()}/medium`]
      const filesOf = (version) =>
        Object.fromEntries(
          Array.from({ length: 600 }, (_, i) => [`usr/share/big/${1000 + i}`, `v${version}\n`]),
        )
      await w.offer([pkg("big 1", filesOf(1))])
      await w.install("big")
      await w.offer([pkg("big 2", filesOf(2))])
      const builder = await world({ dir: scratch() })
      cpSync(`${w.root}/conf`, `${builder.root}/conf`, { recursive: true })
      await builder.system.media.create(medium, ["big"])
      const disks = [diskImage("fat32", medium), diskImage("ext4", w.root, 64)]
      const mounting =
        PREPARE + MOUNT.replace("usb verify", "").replace("mount /dev", "mount -o commit=1 /dev")

      // The installer is frozen among its renames, and ext4 gets time to commit those but not to write data back.
      const cutting = `${mounting}
      sh /mnt/stick/peipkg-usb --root /mnt/target upgrade -y &
      until read -r seen </mnt/target/usr/share/big/1200 && [ $seen = v2 ]; do kill -0 $! || exit; done
      kill -STOP $!; sleep 2; echo "power" "cut"; sleep 600`
      expect(
        await boot({ initramfs: busyboxInitramfs(cutting), disks, cutPowerAt: /power cut/ }),
      ).toContain("power cut")

      const census = "echo versions: $(cat /mnt/target/usr/share/big/1??? | sort -u)"
      const steps = [
        mounting,
        census,
        "usb recover",
        census,
        "usb upgrade -y",
        "umount /mnt/target",
      ]
      expect(await boot({ initramfs: busyboxInitramfs(steps.join("\n")), disks })).toMatch(
        /versions: v1 v2\n[^]*Transaction 2 was rolled back[^]*versions: v1\n/,
      )
      const upgraded = await worldOn(disks[1])
      expect([filesIn(upgraded.root), (await upgraded.system.verify()).ok]).toEqual([
        filesOf(2),
        true,
      ])
    })
  },
)
