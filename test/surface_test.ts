import { globSync, readFileSync } from "node:fs"
import { format, resolveConfig } from "prettier"
import ts from "typescript"
import { expect, test } from "vitest"
import { PEIPKG } from "../apps/cli/peipkg.ts"
import { commandsOf } from "../apps/cli/program.ts"
import { installerProgram } from "../apps/usb-installer/mod.ts"
import { CHECKOUT } from "./support/command.ts"

async function errorClasses() {
  const files = [
    ...globSync("{packages,apps}/**/errors.ts", { cwd: CHECKOUT }),
    "packages/errors/system_error.ts",
  ]
  const modules = await Promise.all(
    files.filter((file) => !file.includes("/dist/")).map((file) => import(`${CHECKOUT}/${file}`)),
  )
  return modules
    .flatMap(Object.values)
    .filter((each) => each?.hints)
    .sort((a, b) => a.name.localeCompare(b.name))
}

/** One line for each export of the built package, and for each member, parameter and result that can be reached from it. */
function typeSurface() {
  const { exports } = JSON.parse(readFileSync(`${CHECKOUT}/package.json`, "utf8"))
  const entries = Object.entries(exports).filter(([, each]) => each.types)
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ESNext }
  const program = ts.createProgram(
    entries.map(([, { types }]) => `${CHECKOUT}/${types}`),
    options,
  )
  const declared = program
    .getSourceFiles()
    .filter(({ fileName }) => fileName.includes("/dist/types/"))
  const faults = declared.flatMap((file) => program.getSemanticDiagnostics(file))
  expect(faults.map(({ messageText }) => messageText)).toEqual([])
  const [checker, lines, seen] = [program.getTypeChecker(), [], new Set()]
  const isOurs = (symbol) =>
    symbol.declarations?.some((node) => node.getSourceFile().fileName.includes("/dist/types/"))

  function describe(path, whole) {
    const type = checker.getNonNullableType(checker.getAwaitedType(whole) ?? whole)
    const element = checker.isArrayType(type) ? checker.getTypeArguments(type)[0] : undefined
    if (element !== undefined) return describe(`${path}[]`, element)
    const members = checker
      .getPropertiesOfType(type)
      .filter((member) => isOurs(member) && !member.name.startsWith("__"))
    const [call] = type.getCallSignatures()
    if (members.length === 0 && call === undefined)
      return lines.push(`${path}: ${checker.typeToString(whole).slice(0, 100)}`)
    if (seen.has(type)) return lines.push(path)
    seen.add(type)
    for (const member of members)
      describe(
        `${path}.${member.name}${member.flags & ts.SymbolFlags.Optional ? "?" : ""}`,
        checker.getTypeOfSymbol(member),
      )
    const parameters = (call?.parameters ?? []).map((each) => checker.getTypeOfSymbol(each))
    const spread = parameters.flatMap((each) =>
      checker.isTupleType(each) ? checker.getTypeArguments(each) : each,
    )
    for (const [i, parameter] of spread.entries()) describe(`${path}(${i})`, parameter)
    if (call !== undefined) describe(`${path}()`, call.getReturnType())
  }
  for (const [entry, { types }] of entries) {
    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(`${CHECKOUT}/${types}`)),
    )
    for (const alias of exported.sort((a, b) => a.name.localeCompare(b.name))) {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias
      // A type that comes from a Schema shares its name, and only the type is exported.
      const isValue =
        symbol.flags & (ts.SymbolFlags.Function | ts.SymbolFlags.Variable) &&
        !(symbol.flags & ts.SymbolFlags.TypeAlias)
      describe(
        `peipkg${entry.slice(1)} ${alias.name}`,
        isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol),
      )
      for (const name of ["Service", "layer"]) {
        const member = checker.getTypeOfSymbol(symbol).getProperty(name)
        if (member)
          describe(`peipkg${entry.slice(1)} ${alias.name}.${name}`, checker.getTypeOfSymbol(member))
      }
    }
  }
  return lines
}

// Lines may be added. Removing or changing one breaks somebody's program.
test("the public surface is as recorded", async () => {
  const commands = [PEIPKG, installerProgram("", undefined)].flatMap((program) =>
    commandsOf(program).map(({ name, aliases = [], operands, flags = [] }) => {
      const spellings = [...flags, ...program.flags].map(
        (flag) => `--${[flag.name, ...(flag.aliases ?? [])].join("|")}`,
      )
      return [program.name, [name, ...aliases].join("|"), operands, ...spellings]
        .filter(Boolean)
        .join(" ")
    }),
  )
  const codes = (await errorClasses()).flatMap(({ name, hints }) =>
    Object.keys(hints).map((code) => `${name} ${code}`),
  )
  await expect(`${[...typeSurface(), ...commands, ...codes].join("\n")}\n`).toMatchFileSnapshot(
    "fixtures/surface.txt",
  )
})

test("every error code is named by a test", async () => {
  const tests = globSync("{packages,apps,test}/**/*_test.ts", { cwd: CHECKOUT })
  const text = tests.map((file) => readFileSync(`${CHECKOUT}/${file}`, "utf8")).join("\n")
  const words = new Set(text.match(/[a-z][a-z\d-]*/g))
  const codes = (await errorClasses()).flatMap(({ hints }) => Object.keys(hints))
  expect(codes.filter((code) => !words.has(code))).toEqual([])
})

test("ErrorCode is the union of them all", async () => {
  const path = `${CHECKOUT}/packages/errors/codes.ts`
  const classes = await errorClasses()
  const union = (words) => words.map((word) => `"${word}"`).join(" | ")
  const source = `// Made from each package's errors.ts by \`npx vitest run test/surface -u\`.

    /** The domain of an error, for \`Effect.catchTag\`. */
    export type ErrorTag = ${union(classes.map(({ name }) => name))}

    /** Every code that peipkg fails with. */
    export type ErrorCode = ${union(classes.flatMap(({ hints }) => Object.keys(hints)))}`
  await expect(
    await format(source, { ...(await resolveConfig(path)), parser: "typescript" }),
  ).toMatchFileSnapshot(path)
})

test("every error code is unique, and docs/errors.md lists it", async () => {
  const classes = await errorClasses()
  const codes = classes.flatMap(({ hints }) => Object.keys(hints))
  expect(new Set(codes).size).toBe(codes.length)

  const path = `${CHECKOUT}/docs/errors.md`
  const [introduction] = readFileSync(path, "utf8").split("\n## ")
  const sections = classes.map(({ name, hints }) => {
    const rows = Object.entries(hints).map(
      ([code, hint]) => `| \`${code}\` | ${hint.replace(/[<|]/g, "\\$&")} |`,
    )
    return [`## ${name}`, "", "| Code | Next step |", "|---|---|", ...rows, ""].join("\n")
  })
  const page = await format([introduction, ...sections].join("\n"), {
    ...(await resolveConfig(path)),
    parser: "markdown",
  })
  await expect(page).toMatchFileSnapshot(path)
})
