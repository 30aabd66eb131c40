/**
 * The shared verbs give advice in terms of `peipkg`. At the stick only `peipkg-usb` exists, and only
 * some of the verbs.
 *
 * @module
 */
import type { PeipkgError } from "@peipkg/errors"

export const PROGRAM = "peipkg-usb"

const WRITE_AGAIN = "Write the medium again, on the machine that made it"
const LOOK = `\`${PROGRAM} list --available\` shows what the medium holds. ${WRITE_AGAIN}, with what it lacks.`

/** For the failures whose usual next step is to reach a repository. */
const HINTS: Readonly<Record<string, string>> = {
  "medium-damaged": `${WRITE_AGAIN}. If the damage returns, replace the stick.`,
  "package-not-found": LOOK,
  "version-not-found": LOOK,
  "dependency-unsatisfiable": LOOK,
  "no-repositories": "Pass --anchor with the fingerprint that the repository's publisher gave you.",
}

const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/Run `peipkg refresh`/g, "Write the medium again"],
  [/run `peipkg refresh`/g, "write the medium again"],
  [/`peipkg (\w+)` (?=on the target)/g, "the verb $1 "],
]

const MENTION = /`peipkg ([^`]*)`/g

/** From the least that could be left out to the most: an aside, a last clause, a sentence. */
const OMISSIONS = [
  /, (?:as|for instance|and) [^`.;]*`[^`]*`[^.;]*/g,
  /; [^`.;]*`[^`]*`[^.;]*/g,
  /(?:`[^`]*`|\.(?! |$)|[^`.])+(?:\. ?|$)/g,
]

export interface Advice {
  /** Only the program's name changes, so it is safe on any text. */
  renamed(text: string): string
  /** Less whatever names a verb that is not offered. */
  message(text: string): string
  error(error: PeipkgError): PeipkgError
}

export function adviceFor(verbs: readonly string[]): Advice {
  const isOffered = (words: string): boolean =>
    /^(?:-|VERB\b)/.test(words) || verbs.some((verb) => `${words} `.startsWith(`${verb} `))
  const canBeFollowed = (text: string): boolean =>
    text.matchAll(MENTION).every(([, words = ""]) => isOffered(words))
  const renamed = (text: string): string => text.replaceAll(MENTION, `\`${PROGRAM} $1\``)

  function message(given: string): string {
    let text = PHRASES.reduce((rest, [phrase, ours]) => rest.replaceAll(phrase, ours), given)
    for (const part of OMISSIONS) {
      if (canBeFollowed(text)) break
      text = text.replaceAll(part, (each) => (canBeFollowed(each) ? each : "")).trim()
    }
    return renamed(text)
  }
  function hintFor({ code, hint }: PeipkgError): string {
    const own = canBeFollowed(hint) ? undefined : HINTS[code]
    return own ?? (message(hint) || "This needs the target's own peipkg, once the target runs.")
  }
  return {
    renamed,
    message,
    error: (error) =>
      error.with({ message: message(error.message) || error.message, hint: hintFor(error) }),
  }
}
