import type { Breach } from "./breach.ts"

/** Says where a value stands, for a message: `settings.toml:4`, or `the request`. */
export type Locate = (path: Breach["path"]) => string

/** Locates the values of a TOML or JSON text. Lines are found by searching for the keys in turn. */
export function linesOf(text: string, file: string): Locate {
  return (path) => {
    const lines = text.split("\n").map((line) => (line.startsWith("#") ? "" : line))
    let at = -1
    for (const [depth, key] of path.entries()) {
      if (typeof key === "number") continue
      const escaped = key.replace(/[^\w]/g, "\\$&")
      const pattern = new RegExp(`(^|[\\s\\[.{,])["']?${escaped}["']?\\s*[=:.\\]]`)
      const found = lines.flatMap((line, i) => (i >= at && pattern.test(line) ? [i] : []))
      // Each table of a TOML list has a header of its own.
      const [headers, index] = [found.filter((i) => lines[i]!.startsWith("[[")), path[depth + 1]]
      at = (typeof index === "number" ? headers[index] : undefined) ?? found[0] ?? at
    }
    return at < 0 ? file : `${file}:${at + 1}`
  }
}
