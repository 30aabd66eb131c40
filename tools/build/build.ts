/**
 * Builds `dist/`, which is all that an installed peipkg runs:
 *
 * - `bin/`: the three programs and the worker, with Effect bundled in for a quick start;
 * - `lib/` and `types/`: the SDK, which shares the consumer's Effect;
 * - `package.json`: makes `dist/` itself the SDK package that carries no runtime;
 * - `peipkg.1`: the manual page.
 *
 * @module
 */
import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { resolve } from "node:path"
import { manPage, PEIPKG } from "@peipkg/cli"
import { build } from "esbuild"
import { buildPrograms, BUNDLING, WORKER } from "./programs.ts"
import { emitTypes } from "./types.ts"

process.chdir(resolve(import.meta.dirname, "../.."))

const LIBRARY = {
  sdk: "packages/sdk/mod.ts",
  effect: "packages/sdk/effect.ts",
  contracts: "packages/sdk/contracts.ts",
  "fake-kacs": "apps/fake-kacs/mod.ts",
}

/** Static imports fail before any code can run, so the check comes first and the import after it. */
function guarded(file: string, names: readonly string[]): string {
  return `if (Number.parseInt(process.versions.node) < 24) {
  throw new Error(\`peipkg needs Node.js 24 or later, and this is \${process.version}. \` +
    "Run your script with \\\`peipkg run SCRIPT\\\`, which brings its own.")
}
export const { ${names.join(", ")} } = await import("./${file}.js")
`
}

rmSync("dist", { recursive: true, force: true })
await buildPrograms("dist/bin")
const { metafile } = await build({
  ...BUNDLING,
  outdir: "dist/lib",
  splitting: true,
  metafile: true,
  external: [...BUNDLING.external, "effect"],
  entryPoints: { ...LIBRARY, worker: WORKER },
})
for (const name of Object.keys(LIBRARY)) {
  writeFileSync(
    `dist/lib/${name}.entry.js`,
    guarded(name, metafile.outputs[`dist/lib/${name}.js`]!.exports),
  )
}
if (!process.argv.includes("--no-types")) emitTypes(Object.values(LIBRARY), "dist/types")

const root = JSON.parse(readFileSync("package.json", "utf8")) as {
  version: string
  exports: object
  dependencies: object
}
const sdkPackage = {
  name: "peipkg-sdk",
  version: root.version,
  description: "The peipkg SDK for Node.js 24 or later, with no runtime of its own",
  type: "module",
  engines: { node: ">=24" },
  exports: JSON.parse(JSON.stringify(root.exports).replaceAll("./dist/", "./")) as unknown,
  // That one is in the code already; see prepare.sh for why the root lists it.
  dependencies: { ...root.dependencies, "smol-toml": undefined },
}

writeFileSync("dist/package.json", `${JSON.stringify(sdkPackage, undefined, 2)}\n`)
writeFileSync("dist/peipkg.1", manPage(PEIPKG, root.version))
