import { execFileSync, spawnSync } from "node:child_process"
import { mkdirSync, readFileSync } from "node:fs"
import { join, resolve } from "node:path"

export const PEIPKG = resolve(import.meta.dirname, "../bin/peipkg")

/** The options of one run of the benchmark. */
export interface Bench {
  /** Holds the inputs, which are kept, and `runs/`, which is not. */
  readonly dir: string
  readonly runs: number
  /** Shrinks every input, to check that the benchmark works. Its figures then mean nothing. */
  readonly tiny: boolean
  readonly apk: string | undefined
  readonly go: string | undefined
}

interface Sample {
  readonly seconds: number
  /** The peak resident memory of the largest process. */
  readonly mebibytes: number
}

/** One thing to time. Each function gets a fresh directory; only `command` is timed. */
export interface Contender {
  readonly prepare?: (root: string) => unknown
  readonly command: (root: string) => readonly string[]
  /** Counts a flush of the filesystem after the command. */
  readonly flush?: boolean
  readonly exitCode?: number
  readonly check?: (root: string, output: string) => void
}

export function sh([program, ...args]: readonly string[], cwd?: string): string {
  return execFileSync(program!, args, { cwd, encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 30 })
}

let serial = 0

function sample(
  { dir }: Bench,
  name: string,
  { prepare, command, flush, exitCode = 0, check }: Contender,
): Sample {
  const [root, usage] = [join(dir, "runs", String(++serial)), join(dir, "runs/usage")]
  mkdirSync(root, { recursive: true })
  prepare?.(root)
  sh(["sync", "-f", root])
  const started = performance.now()
  const result = spawnSync("time", ["-q", "-f", "%M", "-o", usage, ...command(root)], {
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  })
  if (flush) sh(["sync", "-f", root])
  const seconds = (performance.now() - started) / 1000
  if (result.status !== exitCode)
    throw new Error(
      `${name} ended with ${result.status}: ${result.error ?? result.stderr.slice(-2000)}`,
    )
  check?.(root, result.stdout + result.stderr)
  return { seconds, mebibytes: Number(readFileSync(usage, "utf8")) / 1024 }
}

export interface Figures extends Sample {
  readonly fastest: number
  readonly slowest: number
}

/** A contender that is absent, such as a peer that was not given, has no figures. */
type Results<Field> = {
  [Name in keyof Field]: undefined extends Field[Name] ? Figures | undefined : Figures
}

/** Times the contenders in turn, round after round, each round starting one further on. Gives median times and peak memory. */
export function race<Field extends Record<string, Contender | undefined>>(
  bench: Bench,
  contenders: Field,
  rounds: number = bench.runs,
): Results<Field> {
  const present = Object.entries(contenders).flatMap(([name, contender]) =>
    contender ? [{ name, contender, samples: [] as Sample[] }] : [],
  )
  for (let round = 0; round < rounds; round++) {
    const first = round % present.length
    for (const { name, contender, samples } of [
      ...present.slice(first),
      ...present.slice(0, first),
    ])
      samples.push(sample(bench, name, contender))
  }
  const summarise = (all: Sample[]): Figures => {
    const times = all.map(({ seconds }) => seconds).sort((a, b) => a - b)
    const seconds = (times[(times.length - 1) >> 1]! + times[times.length >> 1]!) / 2
    return {
      seconds,
      fastest: times[0]!,
      slowest: times.at(-1)!,
      mebibytes: Math.max(...all.map(({ mebibytes }) => mebibytes)),
    }
  }
  return Object.fromEntries(
    present.map(({ name, samples }) => [name, summarise(samples)]),
  ) as Results<Field>
}
