/**
 * Builds `dist/`, which is all that an installed peipkg runs:
 *
 * - `bin/`: the three programs and the worker, with Effect bundled in for a quick start;
 * - `lib/` and `types/`: every entry of the SDK, which shares the consumer's Effect;
 * - `catalogue/`: the page that `publish site` copies;
 * - `package.json`: makes `dist/` itself the SDK package that carries no runtime;
 * - `peipkg.1`: the manual page.
 *
 * `--no-types` leaves out the declarations, which take most of the time.
 *
 * @module
 */
import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { resolve } from "node:path"
import { manPage, PEIPKG } from "@peipkg/cli"
import { builtName, ENTRIES } from "@peipkg/sdk/entries"
import { buildCatalogue } from "./catalogue.ts"
import { buildLibrary, exportOf } from "./library.ts"
import { buildPrograms } from "./programs.ts"

process.chdir(resolve(import.meta.dirname, "../.."))

const writeJson = (path: string, value: unknown): void =>
  writeFileSync(path, `${JSON.stringify(value, undefined, 2)}\n`)

const root = JSON.parse(readFileSync("package.json", "utf8")) as {
  version: string
  dependencies: object
}
const entries = Object.entries(ENTRIES).map(([specifier, source]) => ({
  specifier,
  source,
  name: builtName(specifier),
}))

rmSync("dist", { recursive: true, force: true })
const { imports } = await buildLibrary(
  Object.fromEntries(entries.map(({ name, source }) => [name, source])),
  "dist",
  true,
)
writeJson(
  "dist/lib/entries.json",
  Object.fromEntries(entries.map(({ specifier, name }) => [specifier, `${name}.js`])),
)
writeJson("dist/package.json", {
  name: "peipkg-sdk",
  version: root.version,
  description: "The peipkg SDK for Node.js 24 or later, with no runtime of its own",
  type: "module",
  engines: { node: ">=24" },
  files: ["bin", "catalogue", "lib", "types"],
  exports: {
    ...Object.fromEntries(
      entries.map(({ specifier, name, source }) => [
        specifier.replace("peipkg", "."),
        exportOf(name, source),
      ]),
    ),
    "./package.json": "./package.json",
  },
  imports,
  // That one is in the code already; see prepare.sh for why the root lists it.
  dependencies: { ...root.dependencies, "smol-toml": undefined },
})
await buildCatalogue("dist/catalogue")
await buildPrograms("dist/bin")
writeFileSync("dist/peipkg.1", manPage(PEIPKG, root.version))

if (!process.argv.includes("--no-types")) {
  const { emitTypes } = await import("./types.ts")
  emitTypes(
    entries.map(({ source }) => source),
    "dist/types",
  )
}
