import { sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { formatListing, type Hashes, LAUNCHER, SCRIPT } from "./layout.ts"

/** The installers that earlier releases wrote, as {@link digestOf} sums them up. */
const RELEASED = new Set([
  // 0.1.0, for x64 and for arm64.
  "dcfb46349c419f0f8e651d2cc63c2c4d5dcab04d87a9e28272304493a0f2ff1e",
  "4eeb9bc92001ebe487edc7759a668dabc2eda0455628515f645ba4cebcb972b0",
])

/** The lines in which those launchers list their parts. They can only make it report damage. */
const LISTED_PARTS = /(?:^ {4}'[0-9a-f]{64} [\w@./-]+'(?: \\\n)?)+/m

/** One hash for an installer's files and its launcher, less all that depends on a script. */
function digestOf(name: string, found: Hashes, launcher: string): string {
  const own = [...found].filter(([path]) => path !== SCRIPT && path !== LAUNCHER)
  const frame = launcher.split(LISTED_PARTS).map((piece) => piece.split(name))
  const listing = formatListing(new Map(own.sort(([a], [b]) => (a < b ? -1 : 1))))
  return sha256Hex(nodeCrypto, Buffer.concat([listing, Buffer.from(JSON.stringify(frame))]))
}

/** Whether these files, a script apart, are exactly an installer that an earlier release wrote. */
export function isReleased(name: string, found: Hashes, launcher: Uint8Array): boolean {
  return RELEASED.has(digestOf(name, found, Buffer.from(launcher).toString("latin1")))
}
