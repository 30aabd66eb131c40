import { appendFileSync, cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { checkInstalled, type Corpus, corpus as buildCorpus } from "./corpus.ts"
import { addRepository, manifestOf, once, publish, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race, sh } from "./measure.ts"
import { peers } from "./peers.ts"
import { memory, ratio, type Section } from "./report.ts"

/** Only what must be declared: the Go tool would run anything else on this machine. */
const effectsOf = (files: Corpus["packages"][string]): string[] =>
  files.some(({ path, size }) => size >= 0 && /^(?:usr\/lib|opt)\/.*\.so(?:\.\d[^/]*)?$/.test(path))
    ? ["ldconfig"]
    : []

/** Version 2 of every package, with a byte added to one file in a hundred. */
function changed({ dir, packages }: Corpus, at: string): Corpus {
  cpSync(dir, at, { recursive: true, verbatimSymlinks: true })
  let count = 0
  const change = (name: string, file: Corpus["packages"][string][number]): typeof file => {
    if (file.size < 0 || count++ % 100 !== 0) return file
    appendFileSync(join(at, name, file.path), "\n")
    return { ...file, size: file.size + 1 }
  }
  return {
    dir: at,
    packages: Object.fromEntries(
      Object.entries(packages).map(([name, files]) => [
        name,
        files.map((file) => change(name, file)),
      ]),
    ),
  }
}

async function publishCorpus(
  by: Publisher,
  { dir, packages }: Corpus,
  version: string,
  at: string,
): Promise<void> {
  const files: string[] = []
  for (const [name, own] of Object.entries(packages)) {
    const manifest = { ...manifestOf(name, version), side_effects: effectsOf(own) }
    files.push(
      (
        await by.system.pack({
          source: join(dir, name),
          manifest,
          output: `${at}/packed/`,
          key: by.key,
        })
      ).file,
    )
  }
  await publish(by, join(at, "repo"), files)
  rmSync(join(at, "packed"), { recursive: true })
}

async function inputs(
  bench: Bench,
  by: Publisher,
): Promise<{
  corpus: Corpus
  install: (program: string) => Required<Pick<Contender, "prepare" | "command">>
}> {
  const corpus = await buildCorpus(bench)
  const repo = join(await once(bench, "v1", (at) => publishCorpus(by, corpus, "1-1", at)), "repo")
  const install = (program: string): Required<Pick<Contender, "prepare" | "command">> => ({
    prepare: (root) => addRepository(by, root, repo, program),
    command: (root) => [program, "--root", root, "install", "-y", ...Object.keys(corpus.packages)],
  })
  return { corpus, install }
}

function installInto(
  root: string,
  { prepare, command }: Required<Pick<Contender, "prepare" | "command">>,
): void {
  prepare(root)
  sh(command(root))
}

export async function installSection(bench: Bench, by: Publisher): Promise<Section> {
  const { corpus, install } = await inputs(bench, by)
  const next = await once(bench, "v2", async (at) => {
    await publishCorpus(by, changed(corpus, join(at, "files")), "2-1", at)
    rmSync(join(at, "files"), { recursive: true })
    await by.system.publish.touch(join(at, "repo"), { key: by.key })
  })
  const all = Object.values(corpus.packages).flat()
  console.error(
    `The corpus: ${Object.keys(corpus.packages).length} packages, ${all.length} files and links, ${Math.round(all.reduce((sum, { size }) => sum + size, 0) / 1e6)} MB`,
  )

  const tools = {
    peipkg: install(PEIPKG),
    ...(await peers(bench, corpus)),
    ...(bench.go !== undefined && { "Go peipkg": install(bench.go) }),
  }
  const installs = Object.entries(tools).map(([tool, each]) => [
    `Install: ${tool}`,
    { ...each, flush: true, check: (root: string) => checkInstalled(corpus, root) },
  ])
  const upgrade: Contender = {
    prepare(root) {
      installInto(root, install(PEIPKG))
      addRepository(by, root, join(next, "repo"))
    },
    command: (root) => [PEIPKG, "--root", root, "upgrade", "-y"],
    flush: true,
    check(root, output) {
      if (!output.includes(`Upgraded ${Object.keys(corpus.packages).length} packages`))
        throw new Error("not every package was upgraded")
      sh([PEIPKG, "--root", root, "verify"])
    },
  }
  const figures = race<string>(bench, {
    ...(Object.fromEntries(installs) as Record<string, Contender>),
    "Upgrade, 1% of files changed": upgrade,
  })
  const ours = figures["Install: peipkg"]!
  const limits = Object.entries({ pacman: 1, dpkg: 0.4, "two tars": 1.3, apk: 1.15 }).filter(
    ([tool]) => `Install: ${tool}` in figures,
  )
  const targets = [
    ...limits.map(([tool, most]) =>
      ratio(`Install against ${tool}`, ours, figures[`Install: ${tool}`]!, most),
    ),
    memory("Install", ours, 256),
    ratio("Upgrade against install", figures["Upgrade, 1% of files changed"]!, ours, 0.6),
  ]
  return { figures, targets }
}

export async function querySection(bench: Bench, by: Publisher): Promise<Section> {
  const { corpus, install } = await inputs(bench, by)
  const root = join(bench.dir, "runs/installed")
  mkdirSync(root, { recursive: true })
  installInto(root, install(PEIPKG))
  const paths = Object.values(corpus.packages).flatMap((files) =>
    files.filter(({ size }) => size >= 0).map(({ path }) => path),
  )
  writeFileSync(join(root, "paths"), paths.map((path) => `${root}/${path}\0`).join(""))

  const on = (...args: string[]): Contender => ({
    command: () => [PEIPKG, "--root", root, ...args],
  })
  const hashing = race(bench, {
    verify: on("verify"),
    sha256sum: { command: () => ["xargs", "-0", "-a", join(root, "paths"), "sha256sum"] },
  })
  const short = { list: on("list"), owns: on("owns", paths[0]!), "--help": on("--help") }
  const starts = race(
    bench,
    { ...short, "An empty Node.js": { command: () => [process.execPath, "-e", "0"] } },
    bench.tiny ? 1 : 31,
  )
  const targets = [
    ratio("verify against sha256sum", hashing.verify, hashing.sha256sum, 0.7),
    ...(Object.keys(short) as (keyof typeof short)[]).map((name) =>
      ratio(`${name} against an empty Node.js`, starts[name], starts["An empty Node.js"], 3),
    ),
  ]
  return { figures: { ...hashing, ...starts }, targets }
}
