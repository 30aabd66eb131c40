/**
 * The three programs, built to start quickly: one CommonJS file whose modules initialise on demand,
 * and V8's bytecode for it. As ES modules, loading and parsing took longer than a short command.
 *
 * @module
 */
import { execFileSync } from "node:child_process"
import { writeFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { build, type BuildOptions, type Plugin } from "esbuild"

export const WORKER = "packages/install/jobs/worker.ts"
const HOOKS = "packages/sdk/plugins/hooks.ts"
const PROGRAMS = { cli: "apps/cli", usb: "apps/usb-installer", "fake-kacs": "apps/fake-kacs" }

export const BUNDLING = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node24",
  logLevel: "warning",
  external: ["koffi", "esbuild"],
  // Bundled CommonJS dependencies call require for Node's own modules.
  banner: {
    js: 'const require = globalThis.process?.getBuiltinModule?.("module").createRequire(import.meta.url);',
  },
} satisfies BuildOptions

/** The HTTP library is larger than all the rest, and the hooks need a real `import()`. */
const apart: Plugin = {
  name: "apart",
  setup(builder) {
    builder.onResolve({ filter: /^undici$/ }, () => ({ path: "./undici.cjs", external: true }))
    builder.onResolve({ filter: /\/hooks\.ts$/ }, ({ path, resolveDir }) =>
      resolve(resolveDir, path) === resolve(HOOKS)
        ? { path: "./hooks.js", external: true }
        : undefined,
    )
  },
}

/** Leaves out every operation but the queries on what is installed, which halves what they must load. */
const onlyQueries: Plugin = {
  name: "only-queries",
  setup(builder) {
    builder.onResolve({ filter: /./ }, ({ path, kind, importer }) => {
      const isOperation =
        kind === "dynamic-import" && /packages\/sdk\/(?:operations|medium_plugin)/.test(importer)
      return isOperation && path !== "../queries.ts" ? { path, external: true } : undefined
    })
  },
}

export async function buildPrograms(outdir: string): Promise<void> {
  const modules = { ...BUNDLING, minify: true, outdir }
  const scripts = {
    ...modules,
    format: "cjs",
    banner: {},
    outExtension: { ".js": ".cjs" },
  } satisfies BuildOptions
  await build({ ...modules, entryPoints: { worker: WORKER, hooks: HOOKS } })
  await build({ ...scripts, entryPoints: { undici: "undici", load: "tools/build/load.ts" } })

  async function bundle(
    name: string,
    programs: Record<string, string>,
    ...plugins: Plugin[]
  ): Promise<void> {
    const starts = Object.entries(programs).map(
      ([each, app]) => `"${each}": () => import("./${app}/start.ts")`,
    )
    await build({
      ...scripts,
      outdir: undefined,
      outfile: join(outdir, `${name}.cjs`),
      stdin: { contents: `export default { ${starts.join(", ")} }`, resolveDir: "." },
      plugins: [apart, ...plugins],
      supported: { "dynamic-import": false },
      define: { "import.meta.url": "__url", "import.meta.dirname": "__dirname" },
    })
  }
  await bundle("programs", PROGRAMS)
  await bundle("queries", { cli: PROGRAMS.cli }, onlyQueries)
  for (const name of Object.keys(PROGRAMS))
    writeFileSync(join(outdir, `${name}.cjs`), `require("./load.cjs").main("${name}")\n`)
  execFileSync(process.execPath, [join(import.meta.dirname, "warm_up.ts"), outdir], {
    stdio: "pipe",
  })
}
