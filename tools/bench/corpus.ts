import { createHash } from "node:crypto"
import {
  copyFileSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { machine } from "node:os"
import { dirname, join } from "node:path"
import { once } from "./inputs.ts"
import { type Bench, sh } from "./measure.ts"

interface CorpusFile {
  readonly path: string
  /** -1 for a link. */
  readonly size: number
}

export interface Corpus {
  readonly name: keyof typeof GOALS
  /** Each package's files are under `dir/NAME`. */
  readonly dir: string
  readonly packages: Readonly<Record<string, readonly CorpusFile[]>>
}

interface Goal {
  readonly packages: number
  readonly files: number
  readonly bytes: number
  /** The least and the most bytes in one package. */
  readonly sizes: readonly [number, number]
}

/** `large` has packages of every size, and a few hold most of its bytes. `even` has neither extreme. */
const GOALS = {
  large: { packages: 150, files: 16_000, bytes: 700e6, sizes: [0, 140e6] },
  even: { packages: 150, files: 14_800, bytes: 390e6, sizes: [200 * 1024, 40e6] },
} satisfies Record<string, Goal>
const TINY: Goal = { packages: 3, files: 60, bytes: 1e6, sizes: [0, 2e5] }

interface Installed {
  readonly name: string
  readonly files: readonly (CorpusFile & { readonly source: string })[]
  readonly bytes: number
}

/** Where the Peios layout allows a Debian path. Every tool installs to the same places. */
function placeOf(source: string): string {
  if (source.startsWith("/usr/lib/")) return `usr/lib/${machine()}-linux-peios/${source.slice(9)}`
  const ordinary =
    /^\/usr\/(?:bin|share|include)\//.test(source) && !/\.(?:a|ko|so[.\d]*)$/.test(source)
  return ordinary ? source.slice(1) : `opt${source}`
}

/** A Debian package's regular files, and its links to their neighbours. */
function describe(name: string): Installed {
  const sources = readFileSync(`/var/lib/dpkg/info/${name}.list`, "utf8").split("\n")
  const files = sources.flatMap((source) => {
    const stat = /^\/(?:usr|bin|sbin|lib)\/[ -[\]-~]+$/.test(source)
      ? lstatSync(source, { throwIfNoEntry: false })
      : undefined
    const isNeighbourLink =
      stat?.isSymbolicLink() &&
      /^[\w+-][\w.+-]*$/.test(readlinkSync(source)) &&
      !sources.some((other) => other.startsWith(`${source}/`))
    return stat?.isFile() || isNeighbourLink
      ? [{ source, path: placeOf(source), size: stat!.isFile() ? stat!.size : -1 }]
      : []
  })
  return {
    name: name.replace(/:.*/, ""),
    files,
    bytes: files.reduce((sum, { size }) => sum + size, 0),
  }
}

/** Takes, one at a time, the package that best keeps the totals on course. */
function choose(goal: Goal): Installed[] {
  const order = (name: string): string => createHash("sha256").update(name).digest("hex")
  const names = sh(["dpkg-query", "-W", "-f", "${db:Status-Abbrev}${binary:Package}\n"])
    .split("\n")
    .filter((line) => line.startsWith("ii "))
  const pool = names
    .map((line) => line.slice(3))
    .sort((a, b) => order(a).localeCompare(order(b)))
    .values()
    .map(describe)
    .filter(
      ({ files, bytes }) =>
        files.length > 0 &&
        files.length < goal.files / 4 &&
        bytes >= goal.sizes[0] &&
        bytes < goal.sizes[1],
    )
  const [chosen, waiting] = [[] as Installed[], pool.take(goal.packages * 10).toArray()]
  const total = { files: 0, bytes: 0 }
  while (chosen.length < goal.packages && waiting.length > 0) {
    const share = (chosen.length + 1) / goal.packages
    const miss = ({ files, bytes }: Installed): number =>
      ((total.files + files.length) / goal.files - share) ** 2 +
      ((total.bytes + bytes) / goal.bytes - share) ** 2
    const best = waiting.reduce((a, b) => (miss(b) < miss(a) ? b : a))
    chosen.push(...waiting.splice(waiting.indexOf(best), 1))
    total.files += best.files.length
    total.bytes += best.bytes
  }
  return chosen
}

/** The files of Debian packages that are installed on this machine. */
export async function corpus(bench: Bench, kind: Corpus["name"]): Promise<Corpus> {
  const dir = await once(bench, kind, (at) => {
    const goal = bench.tiny ? TINY : GOALS[kind]
    const packages: Record<string, CorpusFile[]> = {}
    for (const { name, files } of choose(goal)) {
      packages[name] = files.map(({ source, path, size }) => {
        const to = join(at, name, path)
        mkdirSync(dirname(to), { recursive: true })
        if (size < 0) symlinkSync(readlinkSync(source), to)
        else copyFileSync(source, to)
        return { path, size }
      })
    }
    writeFileSync(join(at, "_packages.json"), JSON.stringify(packages))
  })
  return {
    name: kind,
    dir,
    packages: JSON.parse(readFileSync(join(dir, "_packages.json"), "utf8")) as Corpus["packages"],
  }
}

/** Throws unless every file of the corpus is in the root, at its size. */
export function checkInstalled({ packages }: Corpus, root: string): void {
  for (const { path, size } of Object.values(packages).flat()) {
    const stat = lstatSync(join(root, path))
    if (size < 0 ? !stat.isSymbolicLink() : stat.size !== size)
      throw new Error(`${path} was not installed whole`)
  }
}

export function describeCorpus({ name, packages }: Corpus): string {
  const files = Object.values(packages).flat()
  const megabytes = Math.round(files.reduce((sum, { size }) => sum + size, 0) / 1e6)
  return `The ${name} corpus has ${Object.keys(packages).length} packages, ${files.length.toLocaleString("en")} files and links, and ${megabytes} MB.`
}
