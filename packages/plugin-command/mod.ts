/**
 * Keys behind a program, as `command:/path/to/program?arg=a`. It is loaded by default.
 *
 * @module
 */
import type { Plugin } from "@peipkg/plugin-api"
import { commandSigner } from "./signer.ts"

export default { name: "command", signers: { command: commandSigner } } satisfies Plugin
