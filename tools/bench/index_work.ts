import { hash } from "node:crypto"
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { machine } from "node:os"
import { join } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { encodeJson } from "@peipkg/format"
import { openSigner } from "@peipkg/signers"
import { putPackage, Store } from "@peipkg/store"
import { signDetached } from "@peipkg/trust"
import { addRepository, once, type Publisher } from "./inputs.ts"
import { type Bench, type Contender, PEIPKG, race, sh } from "./measure.ts"
import { memory, ratio, type Section } from "./report.ts"

const nameOf = (i: number): string => `package-${String(i).padStart(5, "0")}`

/** An entry that needs up to three earlier ones. Its file does not exist. */
function entryOf(i: number) {
  const [name, version] = [nameOf(i), `${1 + (i % 9)}.${i % 31}.${i % 7}-2`]
  const needs = [...new Set([i >> 3, Math.floor(i / 3), Math.floor(i * 0.7)])].filter(
    (other) => other < i,
  )
  return {
    name,
    version,
    architecture: machine(),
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
    hash: { algorithm: "sha256", value: hash("sha256", name) },
    url: `/p/${name}/${version}/${name}.peipkg`,
    build: { timestamp: "2026-12-01T00:00:00Z", farm_id: "bench" },
  }
}
type Entry = ReturnType<typeof entryOf>

async function forgeIndex(by: Publisher, repo: string, packages: readonly Entry[]): Promise<void> {
  await by.system.publish.init(repo, { name: "bench", key: by.key })
  const path = join(repo, "index/active.json")
  const bytes = encodeJson({ ...(JSON.parse(readFileSync(path, "utf8")) as object), packages })
  writeFileSync(path, bytes)
  writeFileSync(`${path}.sig`, await signDetached(nodeCrypto, await openSigner(by.key), bytes))
}

/** The same packages, relations and descriptions in apk's newer, binary form of index. */
function forgeApkIndex(apk: string, at: string, packages: readonly Entry[]): void {
  const version = (text: string): string => text.replace("-", "-r")
  const stanza = (each: Entry): string => `C:Q1${hash("sha1", each.name, "base64")}
P:${each.name}
V:${version(each.version)}
A:noarch
S:${each.size_compressed}
I:${each.size_installed}
T:${each.description}
U:${each.homepage}
L:${each.license}
D:${each.dependencies.map(({ name, constraint }) => name + constraint.replace(" ", "")).join(" ")}
p:${each.provides.map(({ name }) => `${name}=${version(each.version)}`).join(" ")}

`
  writeFileSync(join(at, "APKINDEX"), packages.map(stanza).join(""))
  sh(
    [
      "sh",
      "-c",
      'tar -czf old.tar.gz APKINDEX && "$0" --allow-untrusted convndx old.tar.gz >Packages.adb',
      apk,
    ],
    at,
  )
}

/** Records the revision before each entry as installed. No file is. */
function recordInstalled(root: string, packages: readonly Entry[]): void {
  const store = new Store(root)
  using _lock = store.lock()
  store.write((db) => {
    for (const entry of packages) {
      const older = { ...entry, version: entry.version.replace(/2$/, "1") }
      const own = { repo: "bench", hash: hash("sha256", `older ${entry.name}`), signer: null }
      putPackage(db, { ...older, ...own, manifestText: JSON.stringify(older) }, 0, Date.now())
    }
  })
}

function printing(expected: string, ...command: string[]): Contender {
  return {
    command: () => command,
    check(_, output) {
      if (!output.includes(expected))
        throw new Error(`${command.join(" ")} did not print ${expected}`)
    },
  }
}

export async function indexSection(bench: Bench, by: Publisher): Promise<Section> {
  const packages = Array.from({ length: bench.tiny ? 500 : 50_000 }, (_, i) => entryOf(i))
  async function rootWith(purpose: string, count: number): Promise<string> {
    const root = join(bench.dir, `runs/${purpose}-${count}`)
    addRepository(
      by,
      root,
      await once(bench, `index-${count}`, (at) => forgeIndex(by, at, packages.slice(0, count))),
    )
    return root
  }
  async function upgrading(count: number): Promise<Contender> {
    const root = await rootWith("upgrade", count)
    recordInstalled(root, packages.slice(0, count))
    return printing(`${count} packages`, PEIPKG, "--root", root, "upgrade", "--dry-run")
  }
  async function apkWith(apk: string): Promise<string[]> {
    const at = await once(bench, "index-apk", (into) => forgeApkIndex(apk, into, packages))
    const root = join(bench.dir, "runs/apk")
    mkdirSync(root, { recursive: true })
    const words = [apk, "--root", root, "--allow-untrusted", "--no-network"]
    sh([...words, "add", "--initdb"])
    return [...words, "-X", join(at, "Packages.adb")]
  }
  // It needs about thirty others.
  const wanted = nameOf(200)
  const ours = [PEIPKG, "--root", await rootWith("plan", packages.length)]
  const apk = bench.apk === undefined ? undefined : await apkWith(bench.apk)
  const quick = race(
    bench,
    {
      "Plan among 50,000: peipkg": printing(wanted, ...ours, "install", "--dry-run", wanted),
      "Plan among 50,000: apk": apk && printing(wanted, ...apk, "add", "--simulate", wanted),
      "Search among 50,000: peipkg": printing(wanted, ...ours, "search", "numbered 200,"),
      "Search among 50,000: apk": apk && printing(wanted, ...apk, "search", "-d", "numbered 200,"),
    },
    3 * bench.runs,
  )
  const whole = race(
    bench,
    {
      "Plan an upgrade of 5,000": await upgrading(packages.length / 10),
      "Plan an upgrade of 50,000": await upgrading(packages.length),
    },
    1,
  )
  const targets = [
    ...(["Plan", "Search"] as const).flatMap((work) => [
      ratio(
        `${work} among 50,000, against apk`,
        quick[`${work} among 50,000: peipkg`],
        quick[`${work} among 50,000: apk`],
        1.5,
      ),
      memory(`${work} among 50,000`, quick[`${work} among 50,000: peipkg`], 128),
    ]),
    ratio(
      "Upgrade of 50,000 against 5,000",
      whole["Plan an upgrade of 50,000"],
      whole["Plan an upgrade of 5,000"],
      10,
    ),
  ]
  return { figures: { ...quick, ...whole }, targets }
}
