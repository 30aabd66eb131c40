import { readFile, realpath } from "node:fs/promises"
import { dirname, join, relative, resolve } from "node:path"
import { messageOf } from "@peipkg/errors"
import type { Plugin } from "esbuild"
import { MediumError } from "../errors.ts"
import { DIST } from "./runtime.ts"

const LIBRARY = join(DIST, "lib")

/** Every `peipkg/…` entry is this build's, and so is the Effect that it runs on. */
const ownLibrary: Plugin = {
  name: "peipkg",
  async setup(builder) {
    const text = await readFile(join(LIBRARY, "entries.json"), "utf8")
    const entries = new Map(Object.entries(JSON.parse(text) as Record<string, string>))
    builder.onResolve({ filter: /^peipkg(\/|$)/ }, ({ path }) => {
      const file = entries.get(path)
      if (file !== undefined) return { path: resolve(LIBRARY, file) }
      return { errors: [{ text: `${path} is none of ${[...entries.keys()].join(", ")}` }] }
    })
    builder.onResolve({ filter: /^effect(\/|$)/ }, ({ path, kind, resolveDir }) =>
      resolveDir === DIST ? undefined : builder.resolve(path, { kind, resolveDir: DIST }),
    )
  },
}

/** Tells each of the script's own modules that it lies among the included files, as it did in `home`. */
function amongIncludedFiles(home: string): Plugin {
  const define = {
    "import.meta.url": "__ownUrl",
    "import.meta.filename": "__ownFile",
    "import.meta.dirname": "__ownDirectory",
  }
  const prelude = (path: string): string => `
    import { dirname as __parent, join as __join } from "node:path"
    import { pathToFileURL as __toUrl } from "node:url"
    const __ownFile = __join(process.env.PEIPKG_FILES, ${JSON.stringify(relative(home, path))})
    const __ownDirectory = __parent(__ownFile), __ownUrl = __toUrl(__ownFile).href;`
  return {
    name: "included-files",
    setup(builder) {
      builder.onLoad({ filter: /\.m?[jt]s$/ }, async ({ path }) => {
        if (path.startsWith(`${DIST}/`) || relative(home, path).includes("node_modules/")) return
        const source = await readFile(path, "utf8")
        if (!source.includes("import.meta")) return
        const { code } = await builder.esbuild.transform(source.replace(/^#!.*/, ""), {
          loader: "ts",
          sourcefile: relative(home, path),
          define,
        })
        return { contents: prelude(path) + code }
      })
    },
  }
}

/** One file, with peipkg and all that the script imports inside it. */
export async function bundleScript(script: string, hasFiles: boolean): Promise<Uint8Array[]> {
  try {
    const [{ build }, entry] = [await import("esbuild"), await realpath(script)]
    const { outputFiles } = await build({
      entryPoints: [entry],
      absWorkingDir: dirname(entry),
      bundle: true,
      write: false,
      minifyWhitespace: true,
      platform: "node",
      format: "esm",
      target: "node24",
      logLevel: "silent",
      external: ["koffi", "esbuild"],
      banner: {
        js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);',
      },
      plugins: [ownLibrary, ...(hasFiles ? [amongIncludedFiles(dirname(entry))] : [])],
    })
    return outputFiles.map(({ contents }) => contents)
  } catch (cause) {
    throw new MediumError("script-not-bundled", `${script}: ${messageOf(cause)}`, { cause })
  }
}
