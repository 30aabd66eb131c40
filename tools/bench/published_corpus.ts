import { appendFileSync, cpSync, rmSync } from "node:fs"
import { join } from "node:path"
import { checkInstalled, type Corpus, corpus as buildCorpus } from "./corpus.ts"
import { addRepository, manifestOf, once, publish, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, sh } from "./measure.ts"

/** Only what must be declared: the Go tool would run anything else on this machine. */
const effectsOf = (files: Corpus["packages"][string]): string[] =>
  files.some(({ path, size }) => size >= 0 && /^(?:usr\/lib|opt)\/.*\.so(?:\.\d[^/]*)?$/.test(path))
    ? ["ldconfig"]
    : []

/** Version 2 of every package, with a byte added to one file in a hundred. */
function changed({ name, dir, packages }: Corpus, at: string): Corpus {
  cpSync(dir, at, { recursive: true, verbatimSymlinks: true })
  let count = 0
  const change = (name: string, file: Corpus["packages"][string][number]): typeof file => {
    if (file.size < 0 || count++ % 100 !== 0) return file
    appendFileSync(join(at, name, file.path), "\n")
    return { ...file, size: file.size + 1 }
  }
  return {
    name,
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

export interface PublishedCorpus extends Corpus {
  readonly repo: string
  /** A contender that must leave the whole corpus on disk, at `within` under its directory. */
  filling(contender: Contender, within?: string): Contender
  /** Installing all of it with peipkg, or with another `program` of the same flags. */
  install(program?: string): Contender
}

export async function publishedCorpus(
  bench: Bench,
  by: Publisher,
  name: Corpus["name"],
): Promise<PublishedCorpus> {
  const corpus = await buildCorpus(bench, name)
  const repo = join(
    await once(bench, `${name}-v1`, (at) => publishCorpus(by, corpus, "1-1", at)),
    "repo",
  )
  const filling = (contender: Contender, within: string = ""): Contender => ({
    ...contender,
    flush: true,
    check: (root) => checkInstalled(corpus, join(root, within)),
  })
  const install = (program: string = PEIPKG): Contender =>
    filling({
      prepare: (root) => addRepository(by, root, repo, program),
      command: (root) => [
        program,
        "--root",
        root,
        "install",
        "-y",
        ...Object.keys(corpus.packages),
      ],
    })
  return { ...corpus, repo, filling, install }
}

export function installInto(root: string, corpus: PublishedCorpus): void {
  const { prepare, command } = corpus.install()
  prepare?.(root)
  sh(command(root))
}

/** A later repository, with version 2 of every package. */
export async function nextRepository(bench: Bench, by: Publisher, corpus: Corpus): Promise<string> {
  const next = await once(bench, `${corpus.name}-v2`, async (at) => {
    await publishCorpus(by, changed(corpus, join(at, "files")), "2-1", at)
    rmSync(join(at, "files"), { recursive: true })
    await by.system.publish.touch(join(at, "repo"), { key: by.key })
  })
  return join(next, "repo")
}
