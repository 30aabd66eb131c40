/**
 * Reading packages with nothing from Node.
 *
 * @module
 */
import { portableCrypto } from "@peipkg/crypto/portable"
import type { Engine } from "./engine.ts"
import { decodeFrame } from "./zstd/portable.ts"

export const portableEngine: Engine = { crypto: portableCrypto, decodeFrame }

export { portableEngine as platformEngine }
