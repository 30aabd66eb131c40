import { existsSync } from "node:fs"
import { dirname, resolve } from "node:path"

import { messageOf } from "@peipkg/errors"
import { readHostFile } from "@peipkg/linux"
import { MAX_CONFIG_BYTES } from "@peipkg/store"
import { decodeEdited } from "@peipkg/text"
import * as is from "@peipkg/text/table"
import { readToml } from "@peipkg/text/toml"
import { checkPlugin, type Plugin, pluginError } from "./plugin.ts"

const HOST_CONFIG = "/conf/peipkg/host.toml"

export interface HostConfig {
  readonly plugins: readonly string[]
  /** Further audit sinks, each `udp://host:port` or `tcp://host:port`. */
  readonly syslog: readonly string[]
}

/**
 * The running system's own configuration. It never comes from the target root, so a damaged or
 * hostile target runs no code.
 */
export function readHostConfig(given: string | false | undefined): HostConfig {
  const path = given ?? (process.env.PEIPKG_HOST_CONFIG || (existsSync(HOST_CONFIG) && HOST_CONFIG))
  if (path === false) return { plugins: [], syslog: [] }
  const table = is.table({ plugins: is.list(is.string), syslog: is.list(is.string) })
  const { plugins = [], syslog = [] } = readToml(
    decodeEdited(readHostFile(path, MAX_CONFIG_BYTES), path),
    path,
    table,
  )
  return { plugins: plugins.map((file) => resolve(dirname(path), file)), syslog }
}

/** Takes a plugin, or the path of a module that exports one. */
export async function loadPlugin(plugin: Plugin | string): Promise<Plugin> {
  if (typeof plugin !== "string") return checkPlugin(plugin, undefined)
  if (!existsSync(plugin)) throw pluginError(plugin, "there is no such file")
  const { importFile } = await import("./hooks.ts")
  const module = await importFile(plugin).catch((cause: unknown) => {
    throw pluginError(plugin, `it failed to load: ${messageOf(cause)}`, cause)
  })
  return checkPlugin((module as { default?: unknown }).default, plugin)
}
