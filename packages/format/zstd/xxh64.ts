import { Collector } from "../collector.ts"

const P1 = 0x9e3779b185ebca87n
const P2 = 0xc2b2ae3d27d4eb4fn
const P3 = 0x165667b19e3779f9n
const P4 = 0x85ebca77c2b2ae63n
const P5 = 0x27d4eb2f165667c5n

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value)
const rotate = (value: bigint, bits: bigint): bigint =>
  wrap(value << bits) | (wrap(value) >> (64n - bits))
const round = (lane: bigint, input: bigint): bigint => wrap(rotate(lane + input * P2, 31n) * P1)

/** XXH64 with seed 0, whose low 32 bits are a zstd frame's checksum. */
export class Xxh64 {
  #lanes = [wrap(P1 + P2), P2, 0n, wrap(-P1)]
  #length = 0
  readonly #stripe = new Collector(32)
  readonly #view = new DataView(this.#stripe.bytes.buffer)

  update(bytes: Uint8Array): void {
    this.#length += bytes.length
    for (let at = 0; at < bytes.length;) {
      at += this.#stripe.take(bytes.subarray(at))
      if (!this.#stripe.full) return
      this.#lanes = this.#lanes.map((lane, i) => round(lane, this.#view.getBigUint64(i * 8, true)))
      this.#stripe.reset()
    }
  }

  low32(): number {
    let hash = P5
    if (this.#length >= 32) {
      hash = this.#lanes.reduce((sum, lane, i) => sum + rotate(lane, [1n, 7n, 12n, 18n][i]!), 0n)
      for (const lane of this.#lanes) hash = wrap((hash ^ round(0n, lane)) * P1 + P4)
    }
    hash += BigInt(this.#length)
    const [view, rest] = [this.#view, this.#length % 32]
    let at = 0
    for (; at + 8 <= rest; at += 8) {
      hash = rotate(hash ^ round(0n, view.getBigUint64(at, true)), 27n) * P1 + P4
    }
    for (; at + 4 <= rest; at += 4) {
      hash = rotate(hash ^ (BigInt(view.getUint32(at, true)) * P1), 23n) * P2 + P3
    }
    for (; at < rest; at++) hash = rotate(hash ^ (BigInt(view.getUint8(at)) * P5), 11n) * P1
    hash = wrap(hash)
    hash = wrap((hash ^ (hash >> 33n)) * P2)
    hash = wrap((hash ^ (hash >> 29n)) * P3)
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)))
  }
}
