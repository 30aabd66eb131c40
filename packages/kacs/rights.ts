/** The bits of a file's access mask. A directory gives the lowest ones other names. */
export const RIGHT = {
  readData: 0x1,
  listDirectory: 0x1,
  writeData: 0x2,
  addFile: 0x2,
  appendData: 0x4,
  addSubdirectory: 0x4,
  readEa: 0x8,
  writeEa: 0x10,
  execute: 0x20,
  traverse: 0x20,
  deleteChild: 0x40,
  readAttributes: 0x80,
  writeAttributes: 0x100,
  delete: 0x1_0000,
  readControl: 0x2_0000,
  writeDac: 0x4_0000,
  writeOwner: 0x8_0000,
  synchronize: 0x10_0000,
  accessSystemSecurity: 0x100_0000,
  maximumAllowed: 0x200_0000,
} as const

/** What each generic right stands for on a file. */
export const FILE_RIGHTS = {
  read: 0x12_0089,
  write: 0x12_0116,
  execute: 0x12_00a0,
  all: 0x1f_01ff,
} as const

export const RESERVED_RIGHTS = 0x0ce0_0000

/** Replaces a mask's generic bits with the file rights that they stand for. */
export function mapGeneric(mask: number): number {
  return (
    (mask & 0x0fff_ffff) |
    (mask & 0x8000_0000 ? FILE_RIGHTS.read : 0) |
    (mask & 0x4000_0000 ? FILE_RIGHTS.write : 0) |
    (mask & 0x2000_0000 ? FILE_RIGHTS.execute : 0) |
    (mask & 0x1000_0000 ? FILE_RIGHTS.all : 0)
  )
}
