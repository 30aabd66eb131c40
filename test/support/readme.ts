import { readFileSync } from "node:fs"
import { CHECKOUT } from "./command.ts"

/** The programs in a package's README. */
export function readmeExamples(name) {
  const text = readFileSync(`${CHECKOUT}/packages/${name}/README.md`, "utf8")
  return [...text.matchAll(/^```ts\n([^]*?)^```$/gm)].map(([, program]) => program)
}
