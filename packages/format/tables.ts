/**
 * The parts of PSD-009 that later revisions are likely to extend, as data.
 *
 * @module
 */

export const MANIFEST_PATH = ".peipkg/manifest.json"
export const FILES_PATH = ".peipkg/files.json"
export const SIGNATURE_PATH = ".peipkg/signature"

/** §3.2.7. The kernel has the same bounds, so no setting raises them. */
export const PATH_LIMITS = { componentBytes: 255, bytes: 4096, depth: 256 } as const
export const MAX_DESCRIPTOR_BYTES = 65_536

/** §3.5.4: the room that headers and metadata may take beyond `size_installed`. */
export const OVERHEAD_ALLOWANCE = 320 * 2 ** 20

/** §3.4.1: where any package may install. */
export const DESTINATIONS = [
  "usr/bin",
  "usr/share",
  "usr/include",
  "usr/src/debug",
  "etc",
  "var",
  "opt",
  "boot",
]

/** The base system brings these as bare directories. Nothing goes in them, and no link leads there. */
export const MOUNT_POINTS = ["dev", "proc", "run", "sys", "tmp"]

export const libraryDirectory = (architecture: string): string =>
  `usr/lib/${architecture}-linux-peios`

/** §3.4.2: where only a package built for `architecture` may install. */
export function nativeDestinations(architecture: string): string[] {
  return architecture === "noarch"
    ? []
    : [libraryDirectory(architecture), "usr/lib/modules", "usr/lib/debug"]
}

/** peipkg's own state, inside which no package may put anything. */
export const RESERVED = ["var/lib/peipkg/cache", "var/lib/peipkg", "var/log/peipkg"]

/** §3.4.4: other programs run or obey what they find in these. */
export const DROP_IN_DIRECTORIES = [
  "etc/binfmt.d",
  "etc/cron.d",
  "etc/cron.daily",
  "etc/cron.hourly",
  "etc/cron.monthly",
  "etc/cron.weekly",
  "etc/ld.so.conf.d",
  "etc/modprobe.d",
  "etc/modules-load.d",
  "etc/profile.d",
  "etc/sudoers.d",
  "etc/sysctl.d",
]

const SHARED_LIBRARY = /^(?!usr\/lib\/debug\/)(?:usr\/lib|opt)\/.*\.so(?:\.\d[^/]*)?$/
const KERNEL_MODULE = /^usr\/lib\/modules\/.*\.ko(?:\.[^/]+)?$/

/**
 * §4.3.4. A regular file that matches `trigger` calls for the effect, and `mandatory` says whether
 * the manifest must then declare it. It may be declared only if some path matches `permits`.
 */
export const SIDE_EFFECTS = {
  ldconfig: { trigger: SHARED_LIBRARY, mandatory: true, permits: /^usr\/lib\/|\.so(?:\.|$)/ },
  depmod: { trigger: KERNEL_MODULE, mandatory: true, permits: KERNEL_MODULE },
  "man-db": { trigger: /^usr\/share\/man\//, mandatory: false, permits: undefined },
} as const

export type SideEffect = keyof typeof SIDE_EFFECTS

/** Manifest fields of later revisions that change what an install means. */
export const LATER_FIELDS = ["claims", "root", "default_root", "alternate_upgrade"]
