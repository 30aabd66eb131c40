import { writeFileSync } from "node:fs"
import { machine } from "node:os"
import { dirname, join } from "node:path"
import { pathToFileURL } from "node:url"
import { stringifyToml } from "@peipkg/text/toml"
import { describeCorpus } from "./corpus.ts"
import { addRepository, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race, sh } from "./measure.ts"
import { apk, bareTar, dpkg, pacman } from "./peers.ts"
import {
  installInto,
  nextRepository,
  type PublishedCorpus,
  publishedCorpus,
} from "./published_corpus.ts"
import { memory, ratio, type Section } from "./report.ts"

async function upgrading(bench: Bench, by: Publisher, corpus: PublishedCorpus): Promise<Contender> {
  const next = await nextRepository(bench, by, corpus)
  return {
    prepare(root) {
      installInto(root, corpus)
      addRepository(by, root, next)
    },
    command: (root) => [PEIPKG, "--root", root, "upgrade", "-y"],
    flush: true,
    check(root, output) {
      if (!output.includes(`Upgraded ${Object.keys(corpus.packages).length} packages`))
        throw new Error("not every package was upgraded")
      sh([PEIPKG, "--root", root, "verify"])
    },
  }
}

/** A locked build of the corpus to a directory, by a composer whose verbs follow the words of `program`. */
function composing(
  by: Publisher,
  corpus: PublishedCorpus,
  program: (root: string) => string[],
): Contender {
  const system = {
    schema: 1,
    arch: machine(),
    source_date: "2026-12-01T00:00:00Z",
    repository: [
      { name: "bench", base_url: pathToFileURL(corpus.repo).href, trust_anchors: [by.fingerprint] },
    ],
    package: Object.keys(corpus.packages).map((name) => ({ name })),
  }
  const contender: Contender = {
    prepare(root) {
      writeFileSync(join(root, "image.toml"), stringifyToml(system))
      sh([...program(root), "lock", join(root, "image.toml")])
    },
    command: (root) => [
      ...program(root),
      "build",
      join(root, "image.toml"),
      "--locked",
      "--out",
      join(root, "out"),
    ],
  }
  return corpus.filling(contender, "out")
}

const OUR_COMPOSER = (root: string): string[] => [PEIPKG, "--root", join(root, "host"), "compose"]

export async function installSection(bench: Bench, by: Publisher): Promise<Section> {
  const corpus = await publishedCorpus(bench, by, "large")
  const figures = race(bench, {
    "Large corpus: peipkg": corpus.install(),
    "Large corpus: two tars": corpus.filling(await bareTar(bench, corpus)),
    "Large corpus: two passes by C tools": corpus.filling(
      await bareTar(bench, corpus, { twoPasses: true }),
    ),
    "Large corpus: apk": bench.apk
      ? corpus.filling(await apk(bench, corpus, bench.apk))
      : undefined,
    "Large corpus: upgrade, 1% of files changed": await upgrading(bench, by, corpus),
    "Large corpus: locked compose build": composing(by, corpus, OUR_COMPOSER),
  })
  const ours = figures["Large corpus: peipkg"]
  const targets = [
    ratio("Install the large corpus, against apk", ours, figures["Large corpus: apk"], 0.9),
    ratio(
      "Install the large corpus, against two tars",
      ours,
      figures["Large corpus: two tars"],
      1.3,
    ),
    memory("Install the large corpus", ours, 256),
    ratio(
      "Upgrade against install",
      figures["Large corpus: upgrade, 1% of files changed"],
      ours,
      0.6,
    ),
    ratio("Compose against install", figures["Large corpus: locked compose build"], ours, 1.1),
  ]
  return { figures, targets, remark: describeCorpus(corpus) }
}

export async function evenSection(bench: Bench, by: Publisher): Promise<Section> {
  const corpus = await publishedCorpus(bench, by, "even")
  const figures = race(bench, {
    "Even corpus: peipkg": corpus.install(),
    "Even corpus: two passes by C tools": corpus.filling(
      await bareTar(bench, corpus, { twoPasses: true }),
    ),
    "Even corpus: apk": bench.apk ? corpus.filling(await apk(bench, corpus, bench.apk)) : undefined,
  })
  const ours = figures["Even corpus: peipkg"]
  const targets = [
    ratio("Install the even corpus, against apk", ours, figures["Even corpus: apk"], 1),
    memory("Install the even corpus", ours, 160),
  ]
  return { figures, targets, remark: describeCorpus(corpus) }
}

/** The slower peers, in a race of their own, since each round takes a minute. */
export async function othersSection(bench: Bench, by: Publisher): Promise<Section> {
  const [corpus, { go }] = [await publishedCorpus(bench, by, "large"), bench]
  const figures = race(
    bench,
    {
      "Others: peipkg": corpus.install(),
      "Others: dpkg": corpus.filling(await dpkg(bench, corpus)),
      // pacman refuses to install for anyone but root.
      "Others: pacman":
        process.geteuid?.() === 0 ? corpus.filling(await pacman(bench, corpus)) : undefined,
      "Others: Go peipkg": go ? corpus.install(go) : undefined,
      "Others: our composer": composing(by, corpus, OUR_COMPOSER),
      "Others: Go composer": go
        ? composing(by, corpus, () => [join(dirname(go), "peipkg-compose")])
        : undefined,
    },
    1,
  )
  const ours = figures["Others: peipkg"]
  const targets = [
    ratio("Install the large corpus, against pacman", ours, figures["Others: pacman"], 1),
    ratio("Install the large corpus, against dpkg", ours, figures["Others: dpkg"], 0.4),
    ratio(
      "Compose against the Go composer",
      figures["Others: our composer"],
      figures["Others: Go composer"],
      1,
    ),
  ]
  return { figures, targets }
}
