import type { Engine } from "./engine.ts"
import { hasZstd, nodeEngine } from "./node.ts"
import { decodeFrame } from "./zstd/portable.ts"

/** For a user's own Node, which may be too old for zstd, or too new for the way that we drive it. */
export const platformEngine: Engine = hasZstd()
  ? nodeEngine
  : { crypto: nodeEngine.crypto, decodeFrame }
