/**
 * The shared verbs give advice in terms of `peipkg`. At the stick only `peipkg-usb` exists, and only
 * some of the verbs.
 *
 * @module
 */
import type { PeipkgError } from "@peipkg/errors"

export const PROGRAM = "peipkg-usb"

const WRITE_AGAIN = "Write the medium again, on the machine that made it"
const LOOK = `\`${PROGRAM} list --available\` shows what the medium holds.`

/** Where the usual next step is to reach a repository. */
const HINTS: Readonly<Record<string, string>> = {
  "medium-damaged": `${WRITE_AGAIN}. If the damage returns, replace the stick.`,
  "package-not-found": `${LOOK} ${WRITE_AGAIN}, to add to it.`,
  "no-repositories": `Pass --anchor with the fingerprint that the repository's publisher gave you.`,
}

const MENTION = /`peipkg ([^`]*)`/g

export interface Advice {
  /** Only the program's name changes, so it is safe on any text. */
  renamed(text: string): string
  /** Less the clauses that name a verb which is not offered. */
  message(text: string): string
  error(error: PeipkgError): PeipkgError
}

export function adviceFor(verbs: readonly string[]): Advice {
  const isOffered = (words: string): boolean =>
    /^(?:-|VERB\b)/.test(words) || verbs.some((verb) => `${words} `.startsWith(`${verb} `))
  const isOpen = (text: string): boolean =>
    text.matchAll(MENTION).every(([, words = ""]) => isOffered(words))
  const renamed = (text: string): string => text.replaceAll(MENTION, `\`${PROGRAM} $1\``)

  function message(text: string): string {
    if (isOpen(text)) return renamed(text)
    const clauses = text.split(/(?<=[.;]) /).filter(isOpen)
    return renamed(clauses.join(" ")).replace(/;$/, text.endsWith(".") ? "." : "")
  }
  function hint({ code, hint: usual }: PeipkgError): string {
    if (isOpen(usual)) return renamed(usual)
    const elsewhere = `${WRITE_AGAIN}; failing that, this needs the target's own peipkg, and a network.`
    return HINTS[code] ?? `${message(usual)} ${elsewhere}`.trim()
  }
  return {
    renamed,
    message,
    error: (error) =>
      error.with({ message: message(error.message) || error.message, hint: hint(error) }),
  }
}
