/**
 * The numbers of the Peios system-call interface on x86-64. `@peipkg/kacs/abi` shares them with
 * the fake kernel.
 *
 * @module
 */

export const CALL = {
  openSelfToken: 1000,
  open: 1020,
  getSd: 1021,
  setSd: 1022,
  kmesEmit: 1090,
} as const

/** The size of `kacs_open_how`, and the offsets of its fields. */
export const HOW = {
  size: 32,
  access: 0,
  disposition: 4,
  options: 8,
  flags: 12,
  sdPointer: 16,
  sdLength: 24,
  padding: 28,
} as const

export const DISPOSITION = {
  supersede: 0,
  open: 1,
  create: 2,
  openOrCreate: 3,
  overwrite: 4,
  overwriteOrCreate: 5,
} as const

export const OPTION_DIRECTORY = 0x1
export const AT_SYMLINK_NOFOLLOW = 0x100
export const AT_EMPTY_PATH = 0x1000

/** The parts of a descriptor that a get or a set is about. */
export const INFO = { owner: 0x1, group: 0x2, dacl: 0x4, sacl: 0x8, label: 0x10 } as const

/** The ioctl that queries a token, the right that it needs, and the class for the user's SID. */
export const TOKEN_QUERY = {
  request: 0xc010_4b00,
  access: 0x8,
  classes: { user: 0x01, owner: 0x06, group: 0x07, defaultDacl: 0x14 },
} as const

/** An event's header, type and payload together may take `maxEventSize` bytes at most. */
export const KMES = { headerSize: 77, maxEventSize: 65_536 } as const

/** Where a descriptor is stored. A running Peios lets no one touch it directly. */
export const SD_ATTRIBUTE = "security.peios.sd"
