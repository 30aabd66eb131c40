import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, relative, resolve } from "node:path"
import ts from "typescript"

const PRELUDE = '/// <reference types="node" />\n/// <reference lib="esnext.disposable" />\n'

/** Writes declarations for the entry points and all that they import, with workspace names made relative. */
export function emitTypes(entries: readonly string[], outDir: string): void {
  const base = ts.readConfigFile("tsconfig.base.json", ts.sys.readFile).config as {
    compilerOptions: object
  }
  const overrides = {
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: ".",
    outDir,
  }
  const { options } = ts.convertCompilerOptionsFromJson(
    { ...base.compilerOptions, ...overrides },
    ".",
  )

  function write(file: string, text: string, source: string): void {
    const portable = text.replace(
      /(from |import\()"((?:@peipkg\/|\.)[^"]+)"/g,
      (_, keyword: string, specifier: string) => {
        const target = ts.resolveModuleName(specifier, source, options, ts.sys).resolvedModule
          ?.resolvedFileName
        if (target === undefined)
          throw new Error(`${source} imports ${specifier}, which does not resolve`)
        return `${keyword}"./${relative(dirname(source), target).replace(/\.ts$/, ".js")}"`
      },
    )
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, PRELUDE + portable)
  }

  // TypeScript takes a workspace package for a library, and emits nothing for it, unless it is a root.
  const reached = ts.createProgram(
    entries.map((entry) => resolve(entry)),
    options,
  )
  const ours = reached
    .getSourceFiles()
    .map(({ fileName }) => fileName)
    .filter((file) => !relative(".", file).includes("node_modules/"))
  const program = ts.createProgram(ours, options, undefined, reached)
  const { diagnostics } = program.emit(undefined, (file, text, _bom, _onError, sources) =>
    write(file, text, sources![0]!.fileName),
  )
  if (diagnostics.length > 0)
    throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)))
}
