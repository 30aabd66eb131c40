import { createHash, randomBytes } from "node:crypto"
import { appendFileSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { encodeJson } from "@peipkg/format"
import { openSigner } from "@peipkg/signers"
import { signDetached } from "@peipkg/trust"
import { addRepository, manifestOf, once, publish, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race } from "./measure.ts"
import { memory, ratio, type Section } from "./report.ts"

function write(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, content)
}

/** Fills `at/files` with `fill`, and publishes it as the package `one` in `at/repo`. */
function onePackage(
  bench: Bench,
  by: Publisher,
  name: string,
  fill: (files: string) => void,
): Promise<string> {
  return once(bench, name, async (at) => {
    fill(join(at, "files"))
    write(join(at, "manifest.json"), JSON.stringify(manifestOf("one")))
    const { file } = await by.system.pack({
      source: join(at, "files"),
      manifest: manifestOf("one"),
      output: join(at, "one.peipkg"),
      key: by.key,
    })
    await publish(by, join(at, "repo"), [file])
  })
}

const installing = (by: Publisher, at: string, last: string, size: number): Contender => ({
  prepare: (root) => addRepository(by, root, join(at, "repo")),
  command: (root) => [PEIPKG, "--root", root, "install", "-y", "one"],
  flush: true,
  check(root) {
    if (statSync(join(root, last)).size !== size) throw new Error(`${last} was not installed whole`)
  },
})

export async function hugeSection(bench: Bench, by: Publisher): Promise<Section> {
  const mebibytes = bench.tiny ? 2 : 3072
  const at = await onePackage(bench, by, "huge", (files) => {
    write(join(files, "opt/huge"), "")
    // Hexadecimal noise compresses to about half.
    for (let i = 0; i < mebibytes; i++)
      appendFileSync(join(files, "opt/huge"), randomBytes(2 ** 19).toString("hex"))
  })
  const contenders = {
    "3 GiB: pack": {
      command: (root: string) => [
        PEIPKG,
        "--root",
        root,
        "pack",
        join(at, "files"),
        "--manifest",
        join(at, "manifest.json"),
        "--key",
        by.key,
        "-o",
        root,
      ],
    },
    "3 GiB: inspect": {
      command: (root: string) => [
        PEIPKG,
        "--root",
        root,
        "inspect",
        join(at, "one.peipkg"),
        "--key",
        `${by.key}.pub`,
      ],
    },
    "3 GiB: install": installing(by, at, "opt/huge", mebibytes * 2 ** 20),
  }
  const figures = race(bench, contenders, 1)
  return {
    figures,
    targets: Object.entries(figures).map(([name, each]) => memory(name, each, 256)),
  }
}

export async function entriesSection(bench: Bench, by: Publisher): Promise<Section> {
  async function withEntries(count: number): Promise<Contender> {
    // With `opt`, and one directory to 99 files, the entries come to the count exactly.
    const paths = Array.from({ length: count - 1 }, (_, i) => i)
      .filter((i) => i % 100 !== 0)
      .map((i) => `opt/${Math.floor(i / 100)}/file-${i}`)
    const at = await onePackage(bench, by, `entries-${count}`, (files) =>
      paths.forEach((path) => write(join(files, path), path)),
    )
    rmSync(join(at, "files"), { recursive: true, force: true })
    return installing(by, at, paths.at(-1)!, paths.at(-1)!.length)
  }
  const unit = bench.tiny ? 100 : 10_000
  const figures = race(bench, {
    "10,000 entries": await withEntries(unit),
    "100,000 entries": await withEntries(10 * unit),
  })
  const many = figures["100,000 entries"]
  return {
    figures,
    targets: [
      ratio("100,000 entries against 10,000", many, figures["10,000 entries"], 12),
      memory("100,000 entries", many, 512),
    ],
  }
}

/** An index in which each package needs up to three earlier ones. Its files do not exist. */
async function forgeIndex(by: Publisher, repo: string, count: number): Promise<void> {
  await by.system.publish.init(repo, { name: "bench", key: by.key })
  const nameOf = (i: number): string => `package-${String(i).padStart(5, "0")}`
  const packages = Array.from({ length: count }, (_, i) => {
    const [name, version] = [nameOf(i), `${1 + (i % 9)}.${i % 31}.${i % 7}-1`]
    const needs = [...new Set([i >> 3, Math.floor(i / 3), Math.floor(i * 0.7)])].filter(
      (other) => other < i,
    )
    return {
      ...manifestOf(name, version),
      description: `The package numbered ${i}, with a description of the usual length`,
      license: "MIT",
      homepage: `https://example.org/${name}`,
      dependencies: needs.map((other) => ({
        name: nameOf(other),
        constraint: `>= ${1 + (other % 9)}.${other % 31}`,
      })),
      optional_dependencies: [],
      conflicts: [],
      provides: i % 10 === 0 ? [{ name: `virtual-${i}`, version }] : [],
      replaces: [],
      side_effects: [],
      size_compressed: 1000 + i,
      size_installed: 4000 + i,
      hash: { algorithm: "sha256", value: createHash("sha256").update(name).digest("hex") },
      url: `/p/${name}/${version}/${name}.peipkg`,
      build: { timestamp: "2026-12-01T00:00:00Z", farm_id: "bench" },
    }
  })
  const path = join(repo, "index/active.json")
  const bytes = encodeJson({ ...(JSON.parse(readFileSync(path, "utf8")) as object), packages })
  write(path, bytes)
  write(`${path}.sig`, await signDetached(nodeCrypto, await openSigner(by.key), bytes))
}

export async function indexSection(bench: Bench, by: Publisher): Promise<Section> {
  async function planning(count: number): Promise<Contender> {
    const root = join(bench.dir, `runs/index-${count}`)
    addRepository(by, root, await once(bench, `index-${count}`, (at) => forgeIndex(by, at, count)))
    return {
      command: () => [
        PEIPKG,
        "--root",
        root,
        "install",
        "--dry-run",
        `package-${String(count - 1).padStart(5, "0")}`,
      ],
    }
  }
  const unit = bench.tiny ? 50 : 5000
  const node = { command: () => [process.execPath, "-e", "0"] }
  const contenders = {
    "Plan: 5,000 packages": await planning(unit),
    "Plan: 50,000 packages": await planning(10 * unit),
    "An empty Node.js, beside the plans": node,
  }
  const figures = race(bench, contenders, bench.tiny ? 1 : 15)
  const small = figures["Plan: 5,000 packages"]
  const targets = [
    ratio(
      "Plan of 5,000 against an empty Node.js",
      small,
      figures["An empty Node.js, beside the plans"],
      8,
    ),
    ratio("Plan of 50,000 against 5,000", figures["Plan: 50,000 packages"], small, 10),
  ]
  return { figures, targets }
}
