/**
 * Bundles importable modules into `lib/`. They are split, so that entries share what they have in
 * common, such as the error class, and each loads no more than it needs. Effect stays the consumer's.
 *
 * @module
 */
import { globSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { build, type Plugin } from "esbuild"
import { BUNDLING, WORKER } from "./programs.ts"

/** These run anywhere, so they have no check on the version of Node.js. */
export const PORTABLE = /^packages\/(?:format|crypto|trust|resolve|errors|text)\//

/** A target in package.json's `imports`: a file, or one for each condition. */
type Target = string | { readonly [condition: string]: Target }

function mapTarget(target: Target, change: (file: string) => string): Target {
  if (typeof target === "string") return change(target)
  const entries = Object.entries(target).map(([key, each]) => [key, mapTarget(each, change)])
  return Object.fromEntries(entries) as Target
}

/** Every `#name` of the workspace, with its targets as paths from the top. */
function conditionalImports(): [name: string, target: Target][] {
  return globSync("packages/*/package.json").flatMap((manifest) => {
    const { imports = {} } = JSON.parse(readFileSync(manifest, "utf8")) as {
      imports?: Record<string, Target>
    }
    return Object.entries(imports).map(([name, target]): [string, Target] => [
      name,
      mapTarget(target, (file) => join(dirname(manifest), file)),
    ])
  })
}

/** The consumer's conditions choose among a `#name`'s targets, so each is built, and none chosen. */
const leaveConditions: Plugin = {
  name: "conditions",
  setup(builder) {
    builder.onResolve({ filter: /^#/ }, ({ path, importer }) =>
      importer.includes("/node_modules/") ? undefined : { path, external: true },
    )
  },
}

/** Static imports fail before any code can run, so the check comes first and the import after it. */
function guarded(file: string, names: readonly string[]): string {
  const local = (name: string): string => (name === "default" ? "main" : name)
  return `if (Number.parseInt(process.versions.node) < 24) {
  throw new Error(\`peipkg needs Node.js 24 or later, and this is \${process.version}. \` +
    "Run your script with \\\`peipkg run SCRIPT\\\`, which brings its own.")
}
const { ${names.map((name) => `${name}: ${local(name)}`).join(", ")} } = await import("./${file}.js")
export { ${names.map((name) => `${local(name)} as ${name}`).join(", ")} }
`
}

export interface Library {
  /** For the package.json beside `lib/`. */
  readonly imports: Record<string, Target>
  /** The source files inside it. */
  readonly sources: readonly string[]
  /** The packages that it needs installed. */
  readonly needs: readonly string[]
}

/** `entries` gives each module's source, by the name of its file in `lib/`. */
export async function buildLibrary(
  entries: Record<string, string>,
  top: string,
  threads: boolean,
): Promise<Library> {
  const entryPoints: Record<string, string> = { ...entries, ...(threads && { worker: WORKER }) }
  const imports = conditionalImports().map(([name, target]) => [
    name,
    mapTarget(target, (source) => {
      const built = source.replace(/^packages\/|\.ts$/g, "").replaceAll("/", ".")
      entryPoints[built] = source
      return `./lib/${built}.js`
    }),
  ])
  const external = [...BUNDLING.external, "effect"]
  const { metafile } = await build({
    ...BUNDLING,
    entryPoints,
    external,
    outdir: `${top}/lib`,
    splitting: true,
    metafile: true,
    plugins: [leaveConditions],
  })
  for (const [name, source] of Object.entries(entries)) {
    const { exports } = metafile.outputs[`${top}/lib/${name}.js`]!
    const text = PORTABLE.test(source) ? `export * from "./${name}.js"\n` : guarded(name, exports)
    writeFileSync(`${top}/lib/${name}.entry.js`, text)
  }
  const outputs = Object.values(metafile.outputs)
  const sources = outputs.flatMap(({ inputs }) => Object.keys(inputs))
  const imported = outputs.flatMap((output) => output.imports.map(({ path }) => path.split("/")[0]))
  if (sources.includes("packages/linux/libc.ts")) imported.push("koffi")
  return {
    imports: Object.fromEntries(imports) as Library["imports"],
    sources,
    needs: external.filter((name) => imported.includes(name)),
  }
}

/** A module's line in package.json's `exports`. */
export const exportOf = (name: string, source: string, top: string = "."): object => ({
  types: `${top}/types/${source.replace(/\.ts$/, ".d.ts")}`,
  default: `${top}/lib/${name}.entry.js`,
})
