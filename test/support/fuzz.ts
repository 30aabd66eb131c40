import { PeipkgError } from "@peipkg/errors"

/** A seeded generator: `next(n)` is an integer from 0 to n - 1. */
export function seeded(seed) {
  let state = seed >>> 0
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0
    let t = Math.imul(state ^ (state >>> 15), 1 | state)
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t
    return Math.floor((((t ^ (t >>> 14)) >>> 0) / 2 ** 32) * bound)
  }
}

function mutate(sample, next) {
  const at = next(sample.length + 1)
  const end = Math.min(sample.length, at + 1 + next(16))
  const [head, span, tail] = [
    sample.subarray(0, at),
    sample.subarray(at, end),
    sample.subarray(end),
  ]
  const byte = [0, 0xff, 0x7f, 0x80, next(256), sample[next(sample.length)] ?? 0][next(6)]
  switch (next(8)) {
    case 0:
      return head
    case 1:
      return Buffer.concat([head, tail])
    case 2:
      return Buffer.concat([head, span, span, tail])
    case 3:
      return Buffer.concat([head, Buffer.of(byte), span, tail])
    default:
      return Buffer.concat([head, Buffer.of(byte), sample.subarray(at + 1)])
  }
}

/**
 * Feeds `parse` mutations of the samples; anything but a result or a typed error fails. Returns how
 * many were accepted and refused. PEIPKG_FUZZ_RUNS and PEIPKG_FUZZ_SEED lengthen and vary the run.
 */
export function fuzz(samples, parse) {
  const runs = Number(process.env.PEIPKG_FUZZ_RUNS ?? 3000)
  const next = seeded(Number(process.env.PEIPKG_FUZZ_SEED ?? 9))
  let refused = 0
  for (let run = 0; run < runs; run++) {
    let input = Buffer.from(samples[next(samples.length)])
    for (let edits = 1 + next(3); edits > 0; edits--) input = mutate(input, next)
    try {
      parse(input)
    } catch (cause) {
      if (!(cause instanceof PeipkgError) || cause.code === "internal") {
        throw new Error(`run ${run}, input ${input.toString("base64")}`, { cause })
      }
      refused++
    }
  }
  return { accepted: runs - refused, refused }
}
