/**
 * The other tools, each with a corpus packed at zstd level 3. None of them checks a signature.
 *
 * @module
 */
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import type { Corpus } from "./corpus.ts"
import { once } from "./inputs.ts"
import { type Bench, type Contender, sh } from "./measure.ts"

/** Packs each package of the corpus for one tool, and gives the files, largest first. */
async function packAll(
  bench: Bench,
  corpus: Corpus,
  tool: string,
  pack: (name: string, source: string, at: string) => unknown,
): Promise<string[]> {
  const at = await once(bench, `${corpus.name}-${tool}`, (into) =>
    Object.keys(corpus.packages).forEach((name) => pack(name, join(corpus.dir, name), into)),
  )
  return readdirSync(at)
    .map((file) => join(at, file))
    .sort((a, b) => statSync(b).size - statSync(a).size)
}

const tar = (output: string, source: string, first: string[] = []): string =>
  sh(["tar", "-I", "zstd -3", "-cf", output, ...first, "-C", source, ...readdirSync(source)])

export async function dpkg(bench: Bench, corpus: Corpus): Promise<Contender> {
  const files = await packAll(bench, corpus, "deb", (name, source, at) => {
    mkdirSync(join(source, "DEBIAN"), { recursive: true })
    writeFileSync(
      join(source, "DEBIAN/control"),
      `Package: ${name}\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n`,
    )
    sh([
      "dpkg-deb",
      "--root-owner-group",
      "-Zzstd",
      "-z3",
      "--build",
      source,
      join(at, `${name}.deb`),
    ])
    rmSync(join(source, "DEBIAN"), { recursive: true })
  })
  return {
    prepare(root) {
      for (const dir of ["updates", "info"])
        mkdirSync(join(root, "var/lib/dpkg", dir), { recursive: true })
      writeFileSync(join(root, "var/lib/dpkg/status"), "")
    },
    // A container's configuration often drops documentation and flushes; these flags put both back.
    command: (root) => [
      "dpkg",
      `--root=${root}`,
      "--log=/dev/null",
      "--force-not-root,bad-path",
      "--refuse-unsafe-io",
      "--path-include=*",
      "-i",
      ...files,
    ],
  }
}

export async function pacman(bench: Bench, corpus: Corpus): Promise<Contender> {
  const files = await packAll(bench, corpus, "pacman", (name, source, at) => {
    writeFileSync(join(at, ".PKGINFO"), `pkgname = ${name}\npkgver = 1-1\narch = any\n`)
    tar(join(at, `${name}-1-1-any.pkg.tar.zst`), source, ["-C", at, ".PKGINFO"])
    rmSync(join(at, ".PKGINFO"))
  })
  return {
    prepare(root) {
      mkdirSync(join(root, "db"))
      writeFileSync(
        join(root, "pacman.conf"),
        `[options]\nSigLevel = Never\nLogFile = /dev/null\nCacheDir = ${root}\nHookDir = ${root}/hooks\n`,
      )
    },
    command: (root) => [
      "pacman",
      "--config",
      join(root, "pacman.conf"),
      "--root",
      root,
      "--dbpath",
      join(root, "db"),
      "--noconfirm",
      "--noprogressbar",
      "-U",
      ...files,
    ],
  }
}

const UNTAR = 'printf "%s\\0" "$@" | xargs -0 -P2 -n1 tar -C "$0" --zstd -xf'
/** The least that must come before anything is written: each package's hash, and the digest that is signed. */
const FIRST_PASS = `printf "%s\\0" "$@" | xargs -0 -P2 -n8 sh -c 'openssl sha256 "$@" && zstd -dc "$@" | openssl sha256' sh`

/** Two tars side by side; with `twoPasses`, only after zstd and openssl have been through every package. */
export async function bareTar(
  bench: Bench,
  corpus: Corpus,
  { twoPasses = false } = {},
): Promise<Contender> {
  const files = await packAll(bench, corpus, "tar", (name, source, at) =>
    tar(join(at, `${name}.tar.zst`), source),
  )
  const script = twoPasses ? `${FIRST_PASS} && ${UNTAR}` : UNTAR
  return { command: (root) => ["sh", "-c", script, root, ...files] }
}

export async function apk(bench: Bench, corpus: Corpus, program: string): Promise<Contender> {
  const files = await packAll(bench, corpus, "apk", (name, source, at) =>
    sh([
      program,
      "mkpkg",
      "-c",
      "zstd:3",
      "-I",
      `name:${name}`,
      "-I",
      "version:1-r0",
      "-I",
      "arch:noarch",
      "-F",
      source,
      "-o",
      join(at, `${name}.apk`),
    ]),
  )
  const flags = [
    "--initdb",
    "--allow-untrusted",
    "--no-network",
    "--no-scripts",
    "--force-non-repository",
    "--quiet",
  ]
  return { command: (root) => [program, "add", "--root", root, ...flags, ...files] }
}
