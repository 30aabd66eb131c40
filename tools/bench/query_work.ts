import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import type { Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race } from "./measure.ts"
import { installInto, publishedCorpus } from "./published_corpus.ts"
import { ratio, type Section } from "./report.ts"

export async function querySection(bench: Bench, by: Publisher): Promise<Section> {
  const corpus = await publishedCorpus(bench, by, "large")
  const root = join(bench.dir, "runs/installed")
  mkdirSync(root, { recursive: true })
  installInto(root, corpus)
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
      ratio(`${name} against an empty Node.js`, starts[name], starts["An empty Node.js"], 2.5),
    ),
  ]
  return { figures: { ...hashing, ...starts }, targets }
}
