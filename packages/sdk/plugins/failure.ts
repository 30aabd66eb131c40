import { readFileSync } from "node:fs"
import { dirname } from "node:path"
import { fileURLToPath } from "node:url"
import { messageOf, PeipkgError } from "@peipkg/errors"
import { SdkError } from "@peipkg/plan/errors"
import type { Plugin } from "@peipkg/plugin-api"
import { printable } from "@peipkg/text"
import { catchingStrays } from "./strays.ts"
import { unlessStuck } from "./waiting.ts"

/** What a message calls a plugin, and the module that it came from, if any. */
export interface Origin {
  readonly name: string
  readonly file?: string | undefined
}

export interface LoadedPlugin extends Origin {
  readonly plugin: Plugin
}

const WAY_PAST = "--no-plugins runs a command without the host's plugins."
const HINT = `Correct the plugin or its options. ${WAY_PAST}`

/** A mistake in host.toml stops every command, so its hint says how to get past it. */
export function withWayPast(error: PeipkgError): PeipkgError {
  return error.hint.endsWith(WAY_PAST) ? error : error.with({ hint: `${error.hint} ${WAY_PAST}` })
}

/** The innermost place in a stack that lies in the plugin's module, or else beside it. */
function placeIn(cause: unknown, file: string): string | undefined {
  const stack = cause instanceof Error ? (cause.stack ?? "") : ""
  const places = [
    ...stack.matchAll(/(?:^|\(|at (?:async )?)((?:file:\/\/)?\/[^\n]*?):(\d+)(?::\d+\)?)?$/gm),
  ].map(([, path = "", line]) => ({
    path: path.startsWith("file:") ? fileURLToPath(path) : path,
    line,
  }))
  const beside = ({ path }: { path: string }): boolean =>
    path.startsWith(`${dirname(file)}/`) &&
    !path.startsWith(import.meta.dirname) &&
    !path.slice(dirname(file).length).includes("/node_modules/")
  const found = places.find(({ path }) => path === file) ?? places.find(beside)
  return found && `${found.path}:${found.line}`
}

/** The module, with the first line that has `text` in it if there is one. */
export function placeOfText(file: string | undefined, text: string): string | undefined {
  try {
    const lines = file === undefined ? [] : readFileSync(file, "utf8").split("\n")
    const at = lines.findIndex((line) => line.includes(text) && !/^\s*(?:\/\/|\/?\*)/.test(line))
    return at < 0 ? file : `${file}:${at + 1}`
  } catch {
    return file
  }
}

/** A message with those of its causes, since "fetch failed" alone says nothing. */
export function causesOf(error: unknown, depth = 3): string {
  const [message, cause] = [messageOf(error), error instanceof Error ? error.cause : undefined]
  const inner = cause === undefined || depth === 0 ? "" : causesOf(cause, depth - 1)
  return message.includes(inner) ? message : `${message}: ${inner}`
}

export function pluginError(
  { name, file }: Origin,
  problem: string,
  cause?: unknown,
  place: string | undefined = file && (placeIn(cause, file) ?? file),
): SdkError {
  const where = place === undefined || place === name ? "" : ` (${place})`
  return new SdkError("plugin-broken", `plugin ${name}: ${problem}${where}`, {
    hint: HINT,
    details: { plugin: name, ...(place !== undefined && { place }) },
    cause,
  })
}

/** Runs a module's code, whose stray failures then only warn. A plugin that is no module is its script's concern. */
export function onBehalfOf<A>(origin: Origin, call: () => A): A {
  function warn(cause: unknown): void {
    const { message } = pluginError(origin, `it left a failure uncaught: ${causesOf(cause)}`, cause)
    console.warn(`warning: ${printable(message)}`)
  }
  return origin.file === undefined ? call() : catchingStrays(warn, call)
}

/** Calls a plugin's member. What it throws names the plugin, unless it is one of peipkg's own errors. */
export async function calling<A>(
  origin: Origin,
  member: string,
  call: () => A | Promise<A>,
): Promise<A> {
  try {
    return await unlessStuck(() => onBehalfOf(origin, call))
  } catch (cause) {
    if (cause instanceof PeipkgError) throw cause
    throw pluginError(origin, `its ${member} failed: ${causesOf(cause)}`, cause)
  }
}
