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
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { resolve } from "node:path"
import { manPage, PEIPKG } from "@peipkg/cli"
import { build, type BuildOptions } from "esbuild"
import { emitTypes } from "./types.ts"

process.chdir(resolve(import.meta.dirname, "../.."))

const WORKER = "packages/install/jobs/worker.ts"
const PROGRAMS = {
  cli: "apps/cli/main.ts",
  usb: "apps/usb-installer/main.ts",
  "fake-kacs": "apps/fake-kacs/main.ts",
}
const LIBRARY = {
  sdk: "packages/sdk/mod.ts",
  effect: "packages/sdk/effect.ts",
  contracts: "packages/sdk/contracts.ts",
  "fake-kacs": "apps/fake-kacs/mod.ts",
}

const shared = {
  bundle: true,
  splitting: true,
  platform: "node",
  format: "esm",
  target: "node24",
  metafile: true,
  logLevel: "warning",
  // Bundled CommonJS dependencies call require for Node's own modules.
  banner: {
    js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);',
  },
} satisfies BuildOptions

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
const external = ["koffi", "esbuild"]
const programs = { ...shared, outdir: "dist/bin", external, minify: true }
await build({ ...programs, entryPoints: PROGRAMS })
await build({ ...programs, entryPoints: { worker: WORKER }, splitting: false })
const { metafile } = await build({
  ...shared,
  outdir: "dist/lib",
  external: [...external, "effect"],
  entryPoints: { ...LIBRARY, worker: WORKER },
})
for (const name of Object.keys(LIBRARY)) {
  writeFileSync(
    `dist/lib/${name}.entry.js`,
    guarded(name, metafile.outputs[`dist/lib/${name}.js`]!.exports),
  )
}
emitTypes(Object.values(LIBRARY), "dist/types")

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
  dependencies: root.dependencies,
}
mkdirSync("dist", { recursive: true })
writeFileSync("dist/package.json", `${JSON.stringify(sdkPackage, undefined, 2)}\n`)
writeFileSync("dist/peipkg.1", manPage(PEIPKG, root.version))
