const FIELD_PRIME = 2n ** 255n - 19n
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n
const ORDER_8_Y = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n
/** The y coordinates of the eight points of small order. Such a key "signs" almost anything. */
const SMALL_ORDER_Y = [0n, 1n, FIELD_PRIME - 1n, ORDER_8_Y, FIELD_PRIME - ORDER_8_Y]

export function littleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n)
}

/** Whether a key has the right length, a canonical encoding and no small order. */
export function isStrongKey(publicKey: Uint8Array): boolean {
  const y = BigInt.asUintN(255, littleEndian(publicKey))
  return publicKey.length === 32 && y < FIELD_PRIME && !SMALL_ORDER_Y.includes(y)
}

/** The checks on which Ed25519 libraries differ, made before any of them is asked. */
export function isWellFormed(publicKey: Uint8Array, signature: Uint8Array): boolean {
  return (
    isStrongKey(publicKey) &&
    signature.length === 64 &&
    isStrongKey(signature.subarray(0, 32)) &&
    littleEndian(signature.subarray(32)) < GROUP_ORDER
  )
}
