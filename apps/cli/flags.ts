import { ELEVATED_KINDS } from "@peipkg/sdk/kinds"
import type { Flag } from "./program.ts"

export const GLOBAL_FLAGS: readonly Flag[] = [
  { name: "root", value: "DIR", help: "Work on the system under DIR" },
  { name: "json", help: "Print one JSON value, failures included" },
  { name: "plugin", value: "FILE", repeatable: true, help: "Load a plugin module" },
  { name: "no-plugins", help: "Skip the host's plugins; a change records that it did" },
  { name: "wait", value: "SECONDS", help: "Wait this long for a lock that another peipkg holds" },
  { name: "quiet", aliases: ["q"], help: "Print only warnings, errors and what was asked for" },
  { name: "help", aliases: ["h"], help: "Explain the program or a verb" },
  { name: "version", help: "Print the version" },
]

export const YES: Flag = {
  name: "yes",
  aliases: ["y"],
  help: "Answer the routine question; it authorises nothing",
}

export const AUTHORISE: Flag = {
  name: "authorise",
  aliases: ["authorize"],
  value: "KIND",
  choices: ELEVATED_KINDS,
  repeatable: true,
  help: "Consent to one kind of elevated act",
}

export const ANCHOR: Flag = {
  name: "anchor",
  value: "FINGERPRINT",
  repeatable: true,
  help: "Trust the key with this fingerprint, learnt from its owner",
}

export const CHANGE_FLAGS: readonly Flag[] = [
  YES,
  { name: "dry-run", help: "Show the plan, and stop" },
  AUTHORISE,
  { name: "overwrite-unowned", help: "Set aside files in the way that no package owns" },
  { name: "cascade", help: "Also remove the installed packages that stand in the way" },
  { name: "allow-critical", help: "Permit removing a critical package" },
]

export const SIGNING_KEY: Flag = {
  name: "key",
  value: "KEY",
  required: true,
  help: "Sign with this private key file or key URI",
}

export const PUBLIC_KEYS: Flag = {
  name: "key",
  value: "FILE",
  repeatable: true,
  help: "Require package files to be signed by this public key",
}
