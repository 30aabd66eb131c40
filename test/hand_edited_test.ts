import { readFileSync, writeFileSync } from "node:fs"
import { encodePrivateKey, groupFingerprint } from "@peipkg/crypto"
import { expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { added } from "./support/forged_world.ts"
import { KEY } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { pkg, world } from "./support/world.ts"

const windows = (text) => text.replaceAll("\n", "\r\n")
const SAVED = {
  "as Notepad's UTF-8": (text) => `\ufeff${windows(text)}`,
  "as PowerShell's UTF-16": (text) => Buffer.from(`\ufeff${windows(text)}`, "utf16le"),
  "as big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "with stray spaces": (text) => `\n${text.replaceAll("\n", " \t\n\u00a0 ")}`,
  "without a last newline": (text) => text.trimEnd(),
}

const TOML =
  'name = "hello"\nversion = "1-1"\narchitecture = "noarch"\ndependencies = ["zz", "aa >= 1"]\n[build]\ntimestamp = 2026-12-01T00:00:00Z\n'
const JSON_TEXT = `${JSON.stringify({ name: "hello", version: "1-1", architecture: "noarch", dependencies: [{ name: "aa", constraint: ">= 1" }, { name: "zz" }], build: { timestamp: "2026-12-01T00:00:00Z" } }, undefined, 2)}\n`

async function packing(w, manifest, key = encodePrivateKey(KEY.seed)) {
  writeTree(w.dir, { "stage/opt/x": "x", manifest, key })
  return w.system.pack({
    source: `${w.dir}/stage`,
    manifest: `${w.dir}/manifest`,
    key: `${w.dir}/key`,
    output: w.dir,
  })
}

test.each(Object.keys(SAVED))(
  "every kind of file, saved %s, reads like a clean one",
  async (how) => {
    const [w, save] = [await world(), SAVED[how]]
    const { hash } = await packing(w, TOML)
    for (const text of [TOML, JSON_TEXT])
      expect((await packing(w, save(text), save(encodePrivateKey(KEY.seed)))).hash).toBe(hash)

    await w.offer([pkg("aa")])
    const typed = groupFingerprint(KEY.fingerprint).toUpperCase()
    w.configure(
      "main.repo",
      save(`# Ours\nbase_url = "${w.url()}/"\npriority = 7\ntrust_anchors = ["${typed}"]\n`),
    )
    w.configure("official.anchors", save(`${typed} # the release key\n`))
    w.configure("settings.toml", save('[repos.main]\nfarm_ids = ["elsewhere"]\n'))
    expect(await w.system.repos.list()).toMatchObject([
      { base_url: w.url(), priority: 7, official: true, trusted: true },
    ])
    expect((await w.refused({ install: ["aa"] })).code).toBe("farm-not-allowed")
  },
)

test.each([
  [
    "main.repo",
    'base_url = "file:///x"\npriorty = 1',
    ':2: priorty is not a known key (did you mean "priority"?)',
  ],
  ["main.repo", 'base_url = "file:///x"\n\npriority = "1"', ":3: priority must be a whole number"],
  ["main.repo", "base_url = \u201cfile:///x\u201d", ":1: invalid value (U+201C, at column 12,"],
  ["main.repo", "priority\u00a0= 1", ":1: illegal character in key (U+00A0, at column 9,"],
  [
    "main.repo",
    'base_url = "file:///x"\ntrust_anchors = ["abc"]',
    ':2: trust_anchors[0] is wrong: "abc" is not a key fingerprint',
  ],
  [
    "main.repo",
    'base_url = "file:///x"\npriority = "20"',
    ":2: priority must be a whole number, 1 or more: write 20 without quotes",
  ],
  [
    "main.repo",
    'base_url = "file:///x"\nsignature_policy = "re\u00a0quired"',
    ':2: signature_policy must be "required" or "optional"; it has the character U+00A0',
  ],
  [
    "settings.toml",
    'architecture = "amd64"',
    ':1: architecture is wrong: "amd64" is not a machine\'s architecture (did you mean "x86_64"?); write it as `uname -m`',
  ],
  ["settings.toml", 'architecture = "noarch"', ':1: architecture is wrong: "noarch" is not'],
  [
    "settings.toml",
    '[repos.main]\nenabled = "false"',
    ":2: repos.main.enabled must be true or false: write false without quotes",
  ],
  [
    "settings.toml",
    '[repos."a b"]\nenabled = false',
    ':1: repos is wrong: "a b" cannot name a repository',
  ],
  ["main.repo", "priority = 1", ": base_url is missing"],
  [
    "settings.toml",
    "[limits]\nentires = 5",
    ':2: limits.entires is not a known key (did you mean "entries"?)',
  ],
  ["settings.toml", Buffer.from("# one\n# caf\xe9", "latin1"), ":2: not valid UTF-8"],
  ["official.anchors", `${KEY.fingerprint}\n${KEY.fingerprint.slice(1)}`, ":2: "],
])("a mistake in %s is placed (%#)", async (file, text, complaint) => {
  const w = await world()
  await w.offer([])
  w.configure(file, text)
  expect((await rejected(w.system.repos.list())).message).toContain(
    `${w.root}/conf/peipkg/${file}${complaint}`,
  )
})

test.each([
  [TOML.replace("1-1", "1.0"), ':2: version is wrong: "1.0" is not a valid version'],
  [
    TOML.replace("[build]", 'description = "caf\u00e9"\n[build]'),
    ":5: description must be printable ASCII",
  ],
  [JSON_TEXT.replace('"noarch",', '"noarch"'), ":5: Expected ',' or '}'"],
  [JSON_TEXT.replace('"noarch"', "noarch"), ":4: Unexpected token"],
  [`// mine\n${JSON_TEXT}`, ":1: Unexpected token '/'"],
  [JSON_TEXT.replace('"version"', '"name"'), ':3: the key "name" appears twice'],
])("a mistake in a manifest is placed (%#)", async (text, complaint) => {
  const w = await world()
  expect((await rejected(packing(w, text))).message).toContain(`${w.dir}/manifest${complaint}`)
})

test.each([
  ["toml-syntax", "name = "],
  ["manifest-syntax", "{,}"],
  ["text-encoding", Buffer.of(0xe9)],
])("a file that cannot be parsed has the code %s", async (code, text) => {
  expect((await rejected(packing(await world(), text))).code).toBe(code)
})

test("a repository whose file is broken can still be removed, and stops no uninstall", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  await w.install("aa")
  writeFileSync(`${w.root}/conf/peipkg/main.repo`, "oops")
  expect((await w.change({ uninstall: ["aa"] })).txn_id).toBe(2)
  await w.system.repos.remove("main")
  expect(await w.system.repos.list()).toEqual([])
})

// prettier-ignore
test.each([
  ["", "[repos.main]\nenabled = false\n"],
  ["# Ours\nparallel_downloads = 2", "# Ours\nparallel_downloads = 2\n\n[repos.main]\nenabled = false\n"],
  ["[repos.b]\nenabled = true\n[repos.main] # why\n  enabled = true # for now\n", "[repos.b]\nenabled = true\n[repos.main] # why\n  enabled = false # for now\n"],
  ["\ufeff[repos.'main']\r\n# enabled = true\r\n", "\ufeff[repos.'main']\r\nenabled = false\r\n# enabled = true\r\n"],
  ["[repos]\nmain = { farm_ids = [] }\n", "[repos]\nmain = { enabled = false, farm_ids = [] }\n"],
  ["repos.main.farm_ids = []\n", "repos.main.enabled = false\nrepos.main.farm_ids = []\n"],
  [Buffer.from("\ufeff# Ours\r\n", "utf16le"), "# Ours\n\n[repos.main]\nenabled = false\n"],
])("disabling a repository edits only its own line of %j", async (before, after) => {
  const w = await added()
  w.configure("settings.toml", before)
  expect(await w.system.repos.set("main", "enabled", "false")).toMatchObject({ enabled: false })
  expect(readFileSync(`${w.root}/conf/peipkg/settings.toml`, "utf8")).toBe(after)
  expect(w.events.at(-1)).toMatchObject({ type: "peipkg.config-change", reason: "enabled: true -> false" })
  expect(await w.system.repos.set("main", "enabled", true)).toMatchObject({ enabled: true })
})

test("`set` keeps the comments of a .repo file, and `remove` takes away what `set` added", async () => {
  const w = await added()
  const text = (priority) =>
    `# Ours\nbase_url = "${w.url()}"\npriority = ${priority} # see the wiki\ntrust_anchors = ["${KEY.fingerprint}"]\n`
  w.configure("main.repo", text(7))
  w.configure("settings.toml", "# Kept\n")
  await w.system.repos.set("main", "priority", 8)
  await w.system.repos.set("main", "enabled", false)
  expect(readFileSync(`${w.root}/conf/peipkg/main.repo`, "utf8")).toBe(text(8))
  await w.system.repos.remove("main")
  expect(readFileSync(`${w.root}/conf/peipkg/settings.toml`, "utf8")).toBe("# Kept\n")
})
