import { createHash } from "node:crypto"
import { existsSync, readdirSync, statSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join, resolve } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { messageOf } from "@peipkg/errors"
import { measure } from "@peipkg/format"
import { hostPieces } from "@peipkg/linux"
import { MediumError } from "./errors.ts"

export const LAUNCHER = "peipkg-usb"
export const SCRIPT = "script.js"

/** The build's output: above this file when it is bundled, and at the top of the checkout when not. */
const DIST = resolve(import.meta.dirname, import.meta.url.endsWith(".ts") ? "../../dist" : "..")

/** One file of the installer: bytes, or the path of the file to copy. */
export interface Part {
  readonly content: Uint8Array | string
  readonly hash: string
}

export interface Installer {
  /** From its content, so that an update never writes over the installer that is in use. */
  readonly name: string
  readonly parts: ReadonlyMap<string, Part>
}

export const piecesOf = (content: Part["content"]): Iterable<Uint8Array> =>
  typeof content === "string" ? hostPieces(content, new Uint8Array(2 ** 20)) : [content]

export const hashOf = (content: Part["content"]): string =>
  measure(nodeCrypto, piecesOf(content)).hash

/** Every file under a directory, by relative path. */
export function filesUnder(directory: string): string[] {
  const paths = readdirSync(directory, { recursive: true, encoding: "utf8" })
  return paths.filter((path) => !statSync(join(directory, path)).isDirectory()).sort()
}

/** What it takes to run: this Node.js, the bundled programs, and koffi with its native library. */
function runtimeFiles(): [string, Part["content"]][] {
  if (!existsSync(join(DIST, "bin/usb.cjs")))
    throw new MediumError("installer-unavailable", `${DIST} has no built installer`)
  const koffi = createRequire(import.meta.url).resolve("koffi")
  const native = `@koromix/koffi-linux-${process.arch}`
  const trees = {
    "": join(DIST, "bin"),
    "node_modules/koffi": dirname(koffi),
    [`node_modules/${native}`]: dirname(createRequire(koffi).resolve(native)),
  }
  const copied = Object.entries(trees).flatMap(([to, from]) =>
    filesUnder(from)
      .filter(
        (path) => /\.(?:c?js|json|node)$|LICENSE/.test(path) && !/^(?:vendor|doc|musl_)/.test(path),
      )
      .map((path): [string, string] => [join(to, path), join(from, path)]),
  )
  return [
    ["node", process.execPath],
    ["package.json", Buffer.from('{ "type": "module" }\n')],
    ...copied,
  ]
}

/** One file, with peipkg and all that the script imports inside it. */
export async function bundleScript(script: string): Promise<Uint8Array> {
  try {
    const { build } = await import("esbuild")
    const library = { peipkg: "sdk", "peipkg/effect": "effect" }
    const { outputFiles } = await build({
      entryPoints: [resolve(script)],
      absWorkingDir: dirname(resolve(script)),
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
      plugins: [
        {
          name: "peipkg",
          setup(builder) {
            builder.onResolve({ filter: /^peipkg(\/effect)?$/ }, ({ path }) => ({
              path: join(DIST, `lib/${library[path as keyof typeof library]}.js`),
            }))
            builder.onResolve({ filter: /^effect(\/|$)/ }, ({ path, kind, resolveDir }) =>
              resolveDir === DIST ? undefined : builder.resolve(path, { kind, resolveDir: DIST }),
            )
          },
        },
      ],
    })
    return outputFiles[0]!.contents
  } catch (cause) {
    throw new MediumError("script-not-bundled", `${script}: ${messageOf(cause)}`, { cause })
  }
}

/** The installer that this peipkg puts on a medium. */
export function installerWith(script: Part["content"] | undefined): Installer {
  const files = [...runtimeFiles(), ...(script === undefined ? [] : [[SCRIPT, script] as const])]
  const parts = new Map(files.map(([path, content]) => [path, { content, hash: hashOf(content) }]))
  const listing = [...parts].map(([path, { hash }]) => `${hash} ${path}\n`).join("")
  return { name: createHash("sha256").update(listing).digest("hex").slice(0, 16), parts }
}
