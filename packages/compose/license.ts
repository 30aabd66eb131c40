import { createHash } from "node:crypto"
import parse from "spdx-expression-parse"

/** A licence as SPDX can state it. */
export interface License {
  readonly expression: string
  /** The packager's own words, if `expression` is only a reference to them. */
  readonly text?: string
}

/** The parser is lenient about spaces and case, and validators are not, so its tree is spelt anew. */
function spell(node: parse.Info, within?: "and" | "or"): string {
  if ("license" in node) {
    const { license, plus, exception } = node
    if (license.includes("LicenseRef-")) throw new Error("it refers to a text that we lack")
    if (plus && !/^L?GPL-[\d.]+$/.test(license)) throw new Error("validators take + for GNU's only")
    return license + (plus ? "+" : "") + (exception ? ` WITH ${exception}` : "")
  }
  const { left, conjunction, right } = node
  const both = `${spell(left, conjunction)} ${conjunction.toUpperCase()} ${spell(right, conjunction)}`
  return within === undefined || within === conjunction ? both : `(${both})`
}

/** A manifest's licence is free text. What is no SPDX expression gets a reference of its own. */
export function licenseOf(declared: string): License {
  const text = declared.trim()
  if (text === "") return { expression: "NOASSERTION" }
  try {
    return { expression: spell(parse(text)) }
  } catch {
    const digest = createHash("sha256").update(text).digest("hex")
    return { expression: `LicenseRef-${digest.slice(0, 16)}`, text }
  }
}
