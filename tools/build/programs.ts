import { build, type BuildOptions, type Plugin } from "esbuild"

export const WORKER = "packages/install/jobs/worker.ts"

const PROGRAMS = {
  cli: "apps/cli/main.ts",
  usb: "apps/usb-installer/main.ts",
  "fake-kacs": "apps/fake-kacs/main.ts",
}

export const BUNDLING = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node24",
  logLevel: "warning",
  external: ["koffi", "esbuild"],
  // Bundled CommonJS dependencies call require for Node's own modules.
  banner: {
    js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);',
  },
} satisfies BuildOptions

/**
 * Turns imports of Node's modules into `require` calls. An import touches every export, and so loads
 * much of Node that a short command never uses.
 */
const requireLate: Plugin = {
  name: "require-late",
  setup(builder) {
    builder.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === "import-statement" ? { path, namespace: "late" } : { path, external: true },
    )
    builder.onLoad({ filter: /./, namespace: "late" }, ({ path }) => ({
      contents: `module.exports = require("${path}")`,
    }))
  },
}

/** The programs share chunks that load on demand. The worker is one file, since every thread loads it all. */
export async function buildPrograms(outdir: string): Promise<void> {
  const options = { ...BUNDLING, minify: true, outdir, plugins: [requireLate] }
  await build({ ...options, entryPoints: PROGRAMS, splitting: true })
  await build({ ...options, entryPoints: { worker: WORKER } })
}
