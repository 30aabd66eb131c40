/**
 * What a plugin is written against. `peipkg` exports all of it, and `plugin.ts` is the interface.
 *
 * @module
 */
export type { RecordedEvent } from "@peipkg/audit/public"
export type { HashStore, HashStoreBackend } from "@peipkg/chunks/public"
export { SignerError } from "@peipkg/signers/errors"
export type { SchemeHandler } from "@peipkg/transport/public"
export { definePlugin } from "./define_plugin.ts"
export type { Plugin, PluginCommand, PluginFactory } from "./plugin.ts"
