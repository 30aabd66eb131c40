/**
 * The verbs that plugins add, for a command line's help and dispatch.
 *
 * @module
 */
import type { PluginCommand } from "@peipkg/plugin-api"
import * as Effect from "effect/Effect"
import type { System } from "../open.ts"
import { calling } from "./failure.ts"
import { loadAhead, type PluginOptions } from "./load.ts"

export interface AddedCommand {
  readonly name: string
  readonly summary: string
  /** The name of the plugin that adds it. */
  readonly plugin: string
  run(system: System, args: string[]): Promise<unknown>
}

/** Of two with one name, the later plugin's wins. It rejects as `open` would if a plugin is broken. */
export async function pluginCommands(options: PluginOptions = {}): Promise<AddedCommand[]> {
  const { all } = await Effect.runPromise(loadAhead(options))
  const commands = all.flatMap((loaded) =>
    Object.entries(loaded.plugin.commands ?? {}).map(([name, command]): AddedCommand => ({
      name,
      summary: command.summary,
      plugin: loaded.name,
      run: (system, args) =>
        calling(loaded, `${name} command`, () =>
          (command as PluginCommand<System>).run(system, args),
        ),
    })),
  )
  return [...new Map(commands.map((command) => [command.name, command])).values()]
}
