/** The same memory, with Buffer's readers and writers. */
export function view(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** `255` is `0xff`. */
export function hex(value: number): string {
  return `0x${value.toString(16)}`
}
