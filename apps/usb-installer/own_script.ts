import { askAbout, type Command, hostScript, UsageError } from "@peipkg/cli"
import type { ElevatedAct } from "@peipkg/sdk"
import { trustOptions } from "./through_medium.ts"

/** A script makes its own plans. One that ignored `--dry-run` would do for real what was to be shown. */
const PLANNING = ["dry-run", "cascade", "allow-critical", "download-only"]

/** `install`, when the medium has a script. It gets the target as its root, and the medium as its only transport. */
export function ownScript(install: Command, directory: string, script: string): Command {
  return {
    ...install,
    operands: "[ARGS...]",
    summary: "Run this medium's own installer script",
    details: "The script gets every word that is not one of these flags, and all after --.",
    flags: install.flags?.filter(({ name }) => name !== "key"),
    passThrough: true,
    async run(invocation) {
      const { args, options, plugins, system, terminal } = invocation
      const planning = PLANNING.find((flag) => args.has(flag))
      if (planning !== undefined)
        throw new UsageError(
          "usage",
          `this medium's script makes its own plans, so --${planning} has no effect`,
          {
            hint: `If the script knows that flag, pass it on: install -- --${planning}`,
          },
        )
      const [{ mediumPlugin }, target] = [await import("@peipkg/sdk"), await system()]
      const granted = new Set<string>()
      async function authoriser(act: ElevatedAct): Promise<boolean> {
        const subject = `${act.kind} ${act.repo}`
        if (options.authorise?.includes(act.kind) || granted.has(subject)) return true
        if (!(await askAbout(terminal, act))) return false
        // A repository's age is put to the operator once, although the script's plans meet it again.
        if (act.kind === "stale" || act.kind === "clock") granted.add(subject)
        return true
      }
      await target.media.trust(directory, { ...options, ...trustOptions(invocation), authoriser })
      return await hostScript(script, args.operands, {
        defaults: {
          root: target.root,
          plugins: [...plugins, mediumPlugin(directory)],
          noPlugins: args.has("no-plugins"),
          authoriser,
        },
        signal: options.signal,
        overwriteUnowned: args.has("overwrite-unowned"),
      })
    },
  }
}
