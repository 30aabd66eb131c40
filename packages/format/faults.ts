import type { PeipkgError } from "@peipkg/errors"

const MOST_LISTED = 200

/**
 * Throws every fault as one error, with the code of the first and each distinct hint. With more than
 * one, `details.faults` has them as data.
 */
export function throwFaults(faults: readonly PeipkgError[]): void {
  const [first] = faults
  if (first === undefined) return
  if (faults.length === 1) throw first
  const listed = faults.slice(0, MOST_LISTED)
  const lines = listed.map(({ message }) => `  ${message}`)
  if (faults.length > MOST_LISTED) lines.push(`  and ${faults.length - MOST_LISTED} more`)
  throw first.with({
    message: [`the package has ${faults.length} faults:`, ...lines].join("\n"),
    hint: [...new Set(faults.map(({ hint }) => hint))].join("\n"),
    details: {
      ...first.details,
      faults: listed.map(({ code, message, hint }) => ({ code, message, hint })),
    },
  })
}
