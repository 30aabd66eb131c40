import { messageOf } from "@peipkg/errors"
import { didYouMean } from "./closest.ts"
import { TextError } from "./errors.ts"
import { quote } from "./printable.ts"

/** Reads one value of a hand-edited file, or throws what is wrong with it. */
export type Setting<A> = (value: unknown, place: Place) => A

/** Where a value stands: its keys, and the way to turn keys into `file:line`. */
export interface Place {
  readonly path: readonly string[]
  locate(path: readonly string[]): string
}

export function mistake({ path, locate }: Place, cause: string): TextError {
  return new TextError(
    "setting-invalid",
    `${locate(path)}: ${path.join(".") || "the file"} ${cause}`,
  )
}

export function expecting<A>(expected: string, test: (value: unknown) => boolean): Setting<A> {
  return (value, place) => {
    if (test(value)) return value as A
    throw mistake(place, `must be ${expected}`)
  }
}

export const boolean: Setting<boolean> = expecting("true or false", (v) => typeof v === "boolean")
export const string: Setting<string> = expecting("a string", (v) => typeof v === "string")

export function integer(least: number, most: number = Infinity): Setting<number> {
  const range = most === Infinity ? `${least} or more` : `from ${least} to ${most}`
  return expecting(
    `a whole number, ${range}`,
    (v) => Number.isSafeInteger(v) && Number(v) >= least && Number(v) <= most,
  )
}

export function oneOf<const A extends string>(...choices: A[]): Setting<A> {
  const choice = expecting<A>(choices.map(quote).join(" or "), (value) =>
    choices.includes(value as A),
  )
  return (value, place) => choice(typeof value === "string" ? value.trim() : value, place)
}

/** Text that `parse` accepts; its complaint gains the file and line. */
export function parsed<A>(parse: (text: string) => A): Setting<A> {
  return (value, place) => {
    const text = string(value, place)
    try {
      return parse(text.trim())
    } catch (error) {
      throw mistake(place, `is wrong: ${messageOf(error)}`)
    }
  }
}

export function list<A>(item: Setting<A>): Setting<A[]> {
  const array = expecting<unknown[]>("a list in [brackets]", Array.isArray)
  return (value, place) => array(value, place).map((element) => item(element, place))
}

const anyTable = expecting<Record<string, unknown>>(
  "a table",
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
)

/** A table with any keys. */
export function tableOf<A>(
  item: (key: string, place: Place) => Setting<A>,
): Setting<Map<string, A>> {
  return (value, { path, locate }) =>
    new Map(
      Object.entries(anyTable(value, { path, locate })).map(([key, element]) => {
        const place = { path: [...path, key], locate }
        return [key, item(key, place)(element, place)]
      }),
    )
}

/** A table with known keys. Any other key is a mistake, and is named. */
export function table<T extends object, R extends keyof T & string = never>(
  settings: { readonly [K in keyof T]: Setting<T[K]> },
  required: readonly R[] = [],
): Setting<Partial<T> & Pick<T, R>> {
  const read = tableOf((key, place) => {
    if (Object.hasOwn(settings, key)) return settings[key as keyof T]
    throw mistake(place, `is not a known key${didYouMean(key, Object.keys(settings))}`)
  })
  return (value, place) => {
    const found = read(value, place)
    const missing = required.find((key) => !found.has(key))
    if (missing !== undefined)
      throw mistake({ ...place, path: [...place.path, missing] }, "is missing")
    return Object.fromEntries(found) as Partial<T> & Pick<T, R>
  }
}

/** The top of a TOML or JSON text. Lines are found by searching for the keys in turn. */
export function topOf(text: string, file: string): Place {
  function locate(path: readonly string[]): string {
    const lines = text.split("\n").map((line) => (line.startsWith("#") ? "" : line))
    let at = -1
    for (const key of path) {
      const escaped = key.replace(/[^\w]/g, "\\$&")
      const pattern = new RegExp(`(^|[\\s\\[.{,])["']?${escaped}["']?\\s*[=:.\\]]`)
      const found = lines.findIndex((line, index) => index >= at && pattern.test(line))
      if (found >= 0) at = found
    }
    return at < 0 ? file : `${file}:${at + 1}`
  }
  return { path: [], locate }
}
