import fc from "fast-check"
import { expect, test } from "vitest"
import { EMPTY_RING, isUsable, succeedKeys } from "./mod.ts"

const KEYS = new Map(["a", "b"].map((fingerprint) => [fingerprint, Uint8Array.of(1)]))
const day = (n) => `2027-01-0${n}T00:00:00Z`
const state = fc.constantFrom(
  undefined,
  { status: "active" },
  { status: "revoked" },
  { status: "transitioning", valid_until: day(2) },
  { status: "transitioning", valid_until: day(4) },
)
const descriptor = fc
  .tuple(state, state, fc.constantFrom(undefined, 1, 2))
  .map(([a, b, descriptor_version]) => ({
    descriptor_version,
    repo: {
      signing: {
        keys: Object.entries({ a, b }).flatMap(([fingerprint, own]) =>
          own ? { fingerprint, ...own } : [],
        ),
      },
    },
  }))

test("in any order of descriptors, a key is usable only as far as every binding one allows", () => {
  const property = fc.property(fc.array(descriptor, { maxLength: 8 }), (all) => {
    let history = { ring: EMPTY_RING, descriptorVersion: 0, retirements: {} }
    let [highest, binding] = [0, []]
    for (const next of all) {
      const { keys } = next.repo.signing
      // A later descriptor lifts all but revocations.
      if (next.descriptor_version > highest) {
        highest = next.descriptor_version
        binding = binding.filter(({ status }) => status === "revoked")
      }
      binding.push(...keys)
      ;({ history } = succeedKeys(history, next, KEYS))
      for (const key of KEYS.keys()) {
        for (const now of [1, 3, 5].map(day)) {
          const allows = ({ fingerprint, status, valid_until = now }) =>
            fingerprint !== key || (status !== "revoked" && now <= valid_until)
          const listed = keys.some(({ fingerprint }) => fingerprint === key)
          expect(isUsable(history.ring, key, Date.parse(now))).toBe(listed && binding.every(allows))
        }
      }
    }
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})
