import { lstatSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { parseSddl, writeDescriptor } from "@peipkg/kacs"
import { stringifyToml } from "@peipkg/text/toml"
import { KEY, sha256 } from "./packages.ts"
import { pkg, world } from "./world.ts"

export const SOURCE_DATE = "2026-12-01T00:00:00Z"

/** `app` needs `lib`, of which there are two versions. */
export const OFFERS = [
  pkg("app", { "usr/bin/app": "app", "usr/bin/run": "-> app" }, { dependencies: ["lib"] }),
  pkg("lib 1"),
  pkg("lib 2"),
  pkg("other"),
]

/** A package with a descriptor on one path. Its bytes are not UTF-8. */
export function guarded(label, files, path) {
  const sd = Buffer.from(writeDescriptor(parseSddl("O:BAG:BAD:P(A;OICI;FA;;;BA)")))
  return pkg(label, files, {
    sd_overrides: [{ path, sd: sd.toString("base64").replace(/=+$/, "") }],
  })
}

/**
 * A published repository, and an empty world with a system file that uses it. `declare` writes the
 * file: a package is `"name"`, `"name < 2"` or a table.
 */
export async function declared(offers = OFFERS, options = {}) {
  const [origin, w] = [await world(), await world(options)]
  await origin.offer(offers)
  const main = { name: "main", base_url: origin.url(), trust_anchors: [KEY.fingerprint] }
  const file = join(w.dir, "system.toml")
  function declare(packages, more = {}) {
    const tables = packages.map((each) => {
      if (typeof each !== "string") return each
      const [name, ...constraint] = each.split(" ")
      return { name, version: constraint.join(" ") }
    })
    const top = { schema: 1, arch: "x86_64", source_date: SOURCE_DATE, repository: [main] }
    writeFileSync(file, stringifyToml({ ...top, package: tables, ...more }))
  }
  declare(["app"])
  let serial = 0
  const build = (given = {}) =>
    w.system.compose.build(file, { out: join(w.dir, `out-${++serial}`), ...given })
  return { origin, w, main, file, lock: join(w.dir, "system.lock.toml"), declare, build }
}

/** All that can be seen of a file or a tree: each entry's mode, time and content. */
export function fingerprintOf(path) {
  const stat = lstatSync(path)
  if (stat.isFile()) return sha256(readFileSync(path))
  return ["", ...readdirSync(path, { recursive: true }).sort()].map((name) => {
    const [full, each] = [join(path, name), lstatSync(join(path, name))]
    const content = each.isSymbolicLink()
      ? readlinkSync(full)
      : each.isFile() && fingerprintOf(full)
    return `${name} ${each.mode.toString(8)} ${each.mtime.toISOString()} ${content}`
  })
}
