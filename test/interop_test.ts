import { execFileSync } from "node:child_process"
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { DatabaseSync } from "node:sqlite"
import { pathToFileURL } from "node:url"
import { zstdDecompressSync } from "node:zlib"
import { describe, expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { hasVectors, vector } from "./support/needs.ts"
import { KEY, sha256, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const url = (repo) => pathToFileURL(vector("interop", repo)).href
const expected = (path) =>
  JSON.parse(readFileSync(vector("interop", `${path}.expected.json`), "utf8"))

function expectInstalled(root, path) {
  for (const entry of expected(path).entries.filter(({ type }) => type === "file")) {
    expect(sha256(readFileSync(`${root}/${entry.path}`)), entry.path).toBe(entry.sha256)
  }
}

async function goRoot() {
  const w = await world()
  mkdirSync(w.root)
  execFileSync("tar", ["-xC", w.root], {
    input: zstdDecompressSync(readFileSync(vector("interop/root-v1.tar.zst"))),
  })
  w.sql = (statement, ...values) => {
    using db = new DatabaseSync(`${w.root}/var/lib/peipkg/db.sqlite`)
    return db.prepare(statement).all(...values)
  }
  w.configure("settings.toml", 'architecture = "x86_64"')
  return w
}

describe.skipIf(!hasVectors())("what the Go tools wrote", () => {
  test("two commands install plumd and its dependency from their repository", async () => {
    const w = await world()
    w.configure("settings.toml", 'architecture = "x86_64"')
    const peipkg = commandOn(w)
    expect(
      (await peipkg(["repo", "add", "orchard", url("repo-v1"), "--anchor", KEY.fingerprint])).code,
    ).toBe(0)
    expect((await peipkg(["install", "-y", "plumd"])).code).toBe(0)
    expect((await peipkg(["list"])).stdout).toBe(
      "libpear  1.2.3-1  x86_64\nplumd  0.9.4-2  x86_64\n",
    )
    expectInstalled(w.root, "packages/plumd_0.9.4-2_x86_64")
    expectInstalled(w.root, "packages/libpear_1.2.3-1_x86_64")
  })

  test("the same installs give the same tree and the same rows as theirs", async () => {
    const [theirs, ours] = [await goRoot(), await world()]
    ours.configure("settings.toml", 'architecture = "x86_64"')
    await ours.system.repos.add({
      name: "orchard",
      url: url("repo-v1"),
      anchors: [KEY.fingerprint],
    })
    for (const names of expected("root-v1").transactions) await ours.install(...names)
    expect(treeOf(ours.root)).toEqual(treeOf(theirs.root))

    using db = new DatabaseSync(`${ours.root}/var/lib/peipkg/db.sqlite`)
    const tables = ["meta", "package", "package_file", "repository", "txn", "txn_op", "txn_file"]
    for (const query of [
      ...tables.map(
        (table) =>
          `SELECT name, type, "notnull", dflt_value, pk FROM pragma_table_info('${table}')`,
      ),
      "SELECT name, version, architecture, origin_repo, manifest FROM package ORDER BY name",
      "SELECT * FROM package_file ORDER BY package_name, path",
      "SELECT name, highest_index_version, generated_at_floor, trust_keys FROM repository",
      "SELECT txn_id, package_name, action, from_version, to_version, origin_repo FROM txn_op ORDER BY 1, 2",
      "SELECT id, state, op_summary FROM txn",
    ]) {
      expect(db.prepare(query).all(), query).toEqual(theirs.sql(query))
    }
  })

  test("their root lists and verifies untouched, then upgrades through a rename, and back", async () => {
    const w = await goRoot()
    const [database, tree] = [readFileSync(`${w.root}/var/lib/peipkg/db.sqlite`), treeOf(w.root)]
    expect(await w.installed()).toEqual(
      expected("root-v1").reference_list_json.map((each) => `${each.Name} ${each.Version}`),
    )
    expect((await w.system.verify()).problems).toEqual([])
    expect(readFileSync(`${w.root}/var/lib/peipkg/db.sqlite`).equals(database)).toBe(true)

    await w.system.repos.set("orchard", "base_url", url("repo-v2"))
    await w.system.repos.refresh()
    await w.change({ upgrade: "all" })
    expect(await w.installed()).toEqual(
      expect.arrayContaining([
        "medlar 6.0-1",
        "plumd 0.10.0-1",
        "libpear-dev 1.3.0-1",
        "grafter 2.0-1",
      ]),
    )
    expect(await w.installed()).not.toContain("quince 5.0-1")
    for (const name of ["medlar_6.0-1_noarch", "plumd_0.10.0-1_x86_64"])
      expectInstalled(w.root, `repo-v2-expected/${name}`)
    expect((await w.change({ autoremove: true })).txn_id).toBeNull()
    expect(w.sql("SELECT value FROM meta WHERE key = 'schema_version'")).toEqual([{ value: "1" }])
    await w.change({ undo: "last" }, "downgrade")
    expect(treeOf(w.root)).toEqual(tree)
  })

  test.each(["", "/mnt/elsewhere/", "/var/tmp/usr/root/"])(
    "a transaction that they left pending under %j is rolled back",
    async (prefix) => {
      const w = await goRoot()
      const before = treeOf(w.root)
      w.sql("INSERT INTO txn VALUES (3, 'pending', 0, NULL, '', '0.1.0', 1)")
      w.sql("INSERT INTO txn_op VALUES (3, 0, 'plumd', 'upgrade', '0.9.4-2', '1-1', 'orchard')")
      const actions = {
        "usr/bin/plumd": "replace",
        "usr/share/new/done": "create",
        "usr/share/plumd/same.txt": "remove",
        "etc/plumd/log.conf": "replace",
      }
      for (const [seq, [path, action]] of Object.entries(actions).entries()) {
        const [staged, backup] = ["staged", "backup"].map(
          (role) => `${prefix}${path}.peipkg-${role}-3`,
        )
        w.sql(
          "INSERT INTO txn_file VALUES (3, ?, 'plumd', ?, ?, ?, ?)",
          seq,
          prefix + path,
          action,
          action === "remove" ? null : staged,
          action === "create" ? null : backup,
        )
      }
      for (const path of ["usr/bin/plumd", "usr/share/plumd/same.txt"])
        renameSync(`${w.root}/${path}`, `${w.root}/${path}.peipkg-backup-3`)
      writeTree(w.root, {
        "usr/bin/plumd": "new",
        "usr/share/new/done": "new",
        "etc/plumd/log.conf.peipkg-staged-3": "new",
        "opt/late/x.peipkg-staged-3": "",
      })
      expect((await w.system.recover()).transactions).toEqual([
        { txn_id: 3, outcome: "rolled-back" },
      ])
      expect(treeOf(w.root)).toEqual(before)
    },
  )

  test("an edit made since their crash is set aside, not rolled over", async () => {
    const w = await goRoot()
    const [path, before] = ["etc/plumd/plumd.conf", filesIn(w.root)]
    w.sql("INSERT INTO txn VALUES (3, 'pending', 0, NULL, '', '0.1.0', 1)")
    w.sql("INSERT INTO txn_op VALUES (3, 0, 'plumd', 'upgrade', '0.9.4-2', '1-1', 'orchard')")
    w.sql(
      "INSERT INTO txn_file VALUES (3, 0, 'plumd', ?1, 'replace', ?1 || '.peipkg-staged-3', ?1 || '.peipkg-backup-3')",
      path,
    )
    renameSync(`${w.root}/${path}`, `${w.root}/${path}.peipkg-backup-3`)
    writeTree(w.root, { [path]: "edited" })
    await w.system.recover()
    expect(filesIn(w.root)).toEqual({ ...before, [`${path}.peipkg-saved-3`]: "edited" })
  })

  test("new anchors on their root end the old trust, and lend it no standing", async () => {
    const w = await goRoot()
    w.makeOfficial(testKey(3))
    await w.system.repos.set("orchard", "base_url", url("repo-v2"))
    await w.system.repos.set("orchard", "anchors", testKey(3).fingerprint)
    expect([
      (await rejected(w.system.repos.refresh())).code,
      (await w.refused({ upgrade: "all" })).code,
    ]).toEqual(["anchor-mismatch", "repository-unusable"])
  })

  test("their own later changes override our marks, and an odd manifest locks nothing", async () => {
    const w = await goRoot()
    await w.system.hold("quince")
    w.sql("INSERT INTO txn VALUES (3, 'committed', 0, 0, '', '0.1.0', 1)")
    w.sql("INSERT INTO txn_op VALUES (3, 0, 'quince', 'install', NULL, '5.0-1', 'orchard')")
    w.sql(
      `UPDATE package SET manifest = '{"dependencies":[{"name":"libpear","constraint":"~~"},7]}' WHERE name = 'quince'`,
    )
    expect(await w.system.info("quince")).toMatchObject({
      held: false,
      dependencies: [{ name: "libpear" }],
    })
    expect((await w.change({ uninstall: ["quince"] })).txn_id).toBe(4)
  })

  test("their root gains a record at our first change, and is rebuilt from its indexes", async () => {
    const w = await goRoot()
    await w.system.repos.set("orchard", "base_url", url("repo-v1"))
    await w.system.hold("quince")
    const rows = () =>
      ["package", "package_file"].map((table) => w.sql(`SELECT * FROM ${table} ORDER BY 1, 2`))
    const before = [rows(), await w.system.list()]
    rmSync(`${w.root}/var/lib/peipkg/db.sqlite`)
    await w.system.rebuild({ authorise: ["recovery"] })
    expect([rows(), await w.system.list()]).toEqual(before)
  })

  test("a database of an unknown version is refused untouched", async () => {
    const w = await goRoot()
    w.sql("UPDATE meta SET value = '2'")
    const path = `${w.root}/var/lib/peipkg/db.sqlite`
    const before = readFileSync(path)
    expect([
      (await rejected(w.system.list())).code,
      (await w.refused({ uninstall: ["quince"] })).code,
    ]).toEqual(["database-version", "database-version"])
    expect(readFileSync(path).equals(before)).toBe(true)
    writeFileSync(path, "not a database, but long enough to be taken for one".repeat(9))
    expect((await rejected(w.system.list())).code).toBe("database-damaged")
  })

  test("our publisher verifies and extends their repository", async () => {
    const w = await world()
    execFileSync("cp", ["-r", "--no-preserve=mode", vector("interop/repo-v2"), w.repoDir()])
    expect(await w.system.publish.verify(w.repoDir())).toMatchObject({ ok: true, checked: 16 })
    await w.system.publish.add(w.repoDir(), [await w.file(pkg("extra"))], { key: "test:1" })
    await w.system.repos.add({ name: "main", url: w.url(), anchors: [KEY.fingerprint] })
    await w.install("extra", "cafe-names")
    expect(filesIn(w.root)).toHaveProperty(["usr/share/cafe-names/café.txt"])
  })
})
