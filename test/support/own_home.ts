import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { afterAll } from "vitest"

// A publisher remembers its repositories there, and a test must not write in its user's home.
const state = mkdtempSync(`${tmpdir()}/peipkg-state-`)
process.env.XDG_STATE_HOME = state
afterAll(() => rmSync(state, { recursive: true }))
