import { randomBytes } from "node:crypto"
import { appendFileSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { corpus } from "./corpus.ts"
import { addRepository, manifestOf, once, publish, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race, sh } from "./measure.ts"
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
  rmSync(join(at, "files"), { recursive: true, force: true })
  const tar = (root: string): string[] => [
    "tar",
    "-C",
    root,
    "--zstd",
    "-xf",
    join(at, "one.peipkg"),
  ]
  const figures = race(
    bench,
    {
      "3 GiB: install": installing(by, at, "opt/huge", mebibytes * 2 ** 20),
      "3 GiB: tar --zstd -x": { command: tar, flush: true },
    },
    1,
  )
  const ours = figures["3 GiB: install"]
  const targets = [
    ratio("Install 3 GiB, against tar", ours, figures["3 GiB: tar --zstd -x"], 2),
    memory("Install 3 GiB", ours, 256),
  ]
  return { figures, targets }
}

/** Packs about 295 MiB of the even corpus, as one package. */
export async function packSection(bench: Bench, by: Publisher): Promise<Section> {
  const { dir, packages } = await corpus(bench, "even")
  const at = await once(bench, "pack", (into) => {
    write(join(into, "manifest.json"), JSON.stringify(manifestOf("one")))
    mkdirSync(join(into, "files/opt"), { recursive: true })
    let room = 295 * 2 ** 20
    for (const [name, files] of Object.entries(packages)) {
      const bytes = files.reduce((sum, { size }) => sum + size, 0)
      if (bytes > room) continue
      room -= bytes
      sh(["cp", "-a", join(dir, name), join(into, "files/opt")])
    }
  })
  const [files, manifest] = [join(at, "files"), join(at, "manifest.json")]
  const figures = race(bench, {
    "Pack 295 MiB: peipkg": {
      command: (root: string) => [
        PEIPKG,
        "--root",
        root,
        "pack",
        files,
        "--manifest",
        manifest,
        "--key",
        by.key,
        "-o",
        root,
      ],
    },
    "Pack 295 MiB: tar and zstd -T2": {
      command: (root: string) => [
        "sh",
        "-c",
        'tar -C "$0" -c . | zstd -q -3 -T2 -o "$1/out"',
        files,
        root,
      ],
    },
  })
  const ours = figures["Pack 295 MiB: peipkg"]
  const targets = [
    ratio("Pack, against tar and zstd", ours, figures["Pack 295 MiB: tar and zstd -T2"], 2),
    memory("Pack", ours, 256),
  ]
  return { figures, targets }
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
      memory("100,000 entries", many, 256),
    ],
  }
}
