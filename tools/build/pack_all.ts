/**
 * Writes a tarball of each workspace package into `dist/packages/`, after a build. The workspace's
 * other packages are bundled into each, since no registry has them: any one installs alone.
 *
 * @module
 */
import { execFileSync } from "node:child_process"
import {
  cpSync,
  existsSync,
  globSync,
  mkdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { dirname, join, resolve } from "node:path"
import { ENTRIES } from "@peipkg/sdk/entries"
import { buildLibrary, exportOf, PORTABLE } from "./library.ts"
import { emitTypes } from "./types.ts"

process.chdir(resolve(import.meta.dirname, "../.."))

const [OUT, STAGE] = ["dist/packages", "dist/packages/.stage"]

interface Manifest {
  readonly name: string
  readonly version: string
  readonly description: string
  readonly dependencies: Readonly<Record<string, string>>
}

const manifestIn = (folder: string): Manifest =>
  JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest

/** What `peipkg` exports of a package, by file name. A package that it exports nothing of has its `mod.ts`. */
function modulesOf(folder: string): Record<string, string> {
  const [main = `${folder}/mod.ts`, ...others] = Object.values(ENTRIES).filter(
    (source) => dirname(source) === folder,
  )
  return Object.fromEntries([
    ["mod", main],
    ...others.map((source) => [source.replace(/.*\/|\.ts$/g, ""), source]),
  ]) as Record<string, string>
}

/** Copies a declaration file, and all that it reaches. Gives their text. */
function copyTypes(file: string, top: string): string {
  if (existsSync(join(top, "types", file))) return ""
  const text = readFileSync(join(STAGE, "types", file), "utf8")
  cpSync(join(STAGE, "types", file), join(top, "types", file))
  const reached = [...text.matchAll(/"(\.\/[^"]+)\.js"/g)].map(([, path]) =>
    join(dirname(file), `${path}.d.ts`),
  )
  return text + reached.map((each) => copyTypes(each, top)).join("")
}

async function stage(folder: string): Promise<string> {
  const [root, { name, description }] = [manifestIn("."), manifestIn(folder)]
  const [top, modules] = [join(STAGE, folder), modulesOf(folder)]
  let library = await buildLibrary(modules, top, false)
  if (library.sources.some((source) => source.startsWith("packages/install/jobs/"))) {
    rmSync(top, { recursive: true })
    library = await buildLibrary(modules, top, true)
  }
  // A medium is given a copy of the programs, and a repository one of the catalogue.
  if (library.sources.some((source) => source.startsWith("packages/media/")))
    for (const part of ["bin", "catalogue"])
      cpSync(`dist/${part}`, join(top, part), { recursive: true })
  const types = Object.values(modules)
    .map((source) => copyTypes(source.replace(/\.ts$/, ".d.ts"), top))
    .join("")
  const needs = [...library.needs, "@types/node", ...(/"effect\b/.test(types) ? ["effect"] : [])]
  const promised = Object.values(ENTRIES).includes(modules.mod!)
  const manifest = {
    name,
    version: root.version,
    description: promised ? description : `${description}. Internal: it may change in any release`,
    type: "module",
    sideEffects: false,
    engines: PORTABLE.test(`${folder}/`) ? undefined : { node: ">=24" },
    exports: Object.fromEntries(
      Object.entries(modules).map(([file, source]) => [
        file === "mod" ? "." : `./${file}`,
        exportOf(file, source),
      ]),
    ),
    imports: library.imports,
    dependencies: Object.fromEntries(needs.map((each) => [each, root.dependencies[each]])),
  }
  writeFileSync(join(top, "package.json"), `${JSON.stringify(manifest, undefined, 2)}\n`)
  if (existsSync(join(folder, "README.md")))
    cpSync(join(folder, "README.md"), join(top, "README.md"))
  return `./${top}`
}

const folders = globSync("{packages,apps}/*/mod.ts").map((file) => dirname(file))
rmSync(OUT, { recursive: true, force: true })
mkdirSync(STAGE, { recursive: true })
emitTypes(
  folders.flatMap((folder) => Object.values(modulesOf(folder))),
  join(STAGE, "types"),
)
const staged: string[] = []
for (const folder of folders) staged.push(await stage(folder))
execFileSync("npm", ["pack", ...staged, "--pack-destination", OUT, "--loglevel", "warn"], {
  stdio: "inherit",
})
rmSync(STAGE, { recursive: true })
