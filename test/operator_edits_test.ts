import * as fs from "node:fs"
import { readRoot } from "@peipkg/store/public"
import { expect, test } from "vitest"
import { seeded } from "./support/fuzz.ts"
import { treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const NAMES = ["aa", "bb", "cc"]
const REFUSALS =
  /^(file-collision|unowned-file|directory-in-use|changed-underfoot|package-not-installed|cannot-undo)$/

/** Three slots in each of two directories change owner and type from one version to the next. */
function versionOf(name, n, next) {
  const shapes = (path) => [
    { [path]: `${name} ${n}` },
    { [path]: `${name} ${n}` },
    { [path]: "unchanging" },
    { [path]: "-> x" },
    { [`${path}/in/f`]: `${name} ${n}` },
    {},
  ]
  const slots = ["etc", "opt"].map((dir) => `${dir}/slot${(NAMES.indexOf(name) + next(2)) % 3}`)
  const files = Object.assign({}, ...slots.map((slot) => shapes(slot)[next(6)]))
  const conflicts = NAMES.filter((other) => other > name && next(2) === 0)
  return pkg(`${name} ${n}`, { ...files, [`etc/${name}`]: `${n}` }, { conflicts })
}

/** Someone who edits, adds, deletes and changes modes, and remembers what must not be lost. */
function operatorOf(root, next) {
  const texts = new Set()
  const actions = [
    (path, text) => (fs.writeFileSync(path, text), text),
    (path, text) => (fs.rmSync(path), fs.writeFileSync(path, text), text),
    (path, text) => (fs.writeFileSync(`${path}-${text}`, text), text),
    (path) => fs.chmodSync(path, 0o640),
    (path) => fs.rmSync(path),
  ]
  let serial = 0
  function act() {
    // What is already set apart would draw most of the edits away from the packages' paths.
    const files = Object.entries(treeOf(root)).filter(
      ([path, text]) => !/\/$|operator|peipkg-(?!new)/.test(path) && !text.startsWith("-> "),
    )
    if (files.length === 0) return
    const [[path, before], choice] = [files[next(files.length)], next(actions.length)]
    if (![2, 3].includes(choice)) texts.delete(before)
    const text = actions[choice](`${root}/${path}`, `the operator's ${++serial}`)
    if (text !== undefined) texts.add(text)
  }
  return { texts, act }
}

/** For each regular file: who owns it, what it holds, and its mode. */
function filesOwned(root) {
  return readRoot(root, ({ ownersOf }) => {
    const found = new Map()
    for (const [path, text] of Object.entries(treeOf(root))) {
      const stat = fs.lstatSync(`${root}/${path}`)
      if (stat.isFile()) found.set(path, { owner: ownersOf(path)[0], text, mode: stat.mode })
    }
    return found
  })
}

const SEEDS = Array.from({ length: Number(process.env.PEIPKG_EDIT_SEEDS ?? 3) }, (_, i) => i + 1)

test.each(SEEDS)("nothing that the operator wrote is lost unasked (seed %i)", async (seed) => {
  const next = seeded(seed)
  const w = await world()
  await w.offer(NAMES.flatMap((name) => [1, 2, 3].map((n) => versionOf(name, n, next))))
  const operator = operatorOf(w.root, next)
  let committed = 0
  for (let step = 0; step < 50; step++) {
    for (let edits = next(4); edits > 0; edits--) operator.act()
    const name = NAMES[next(3)]
    const install = { install: [`${name}=${1 + next(3)}`], cascade: true }
    const request = [install, install, install, { uninstall: [name] }, { undo: "last" }][next(5)]
    const before = filesOwned(w.root)
    const { problems } = await w.system.verify().catch(() => ({ problems: [] }))

    let [countdown, meddled] = [next(3) === 0 ? 1 + next(6) : Infinity, false]
    function onProgress({ phase }) {
      if (!["stage", "commit", "remove"].includes(phase) || --countdown !== 0) return
      meddled = true
      operator.act()
    }
    const authorise = next(4) === 0 ? ["downgrade", "remove-modified"] : ["downgrade"]
    const outcome = await w.system
      .change(request, { authorise, onProgress, overwriteUnowned: next(3) > 0 })
      .catch((error) => error)
    const label = `step ${step}: ${JSON.stringify(request)}`
    if (outcome instanceof Error) expect(outcome.code, `${label} ${outcome}`).toMatch(REFUSALS)
    if (outcome.txn_id) committed++

    const after = filesOwned(w.root)
    for (const [path, { owner, text, mode }] of outcome.txn_id ? before : []) {
      const now = after.get(path)
      const upgraded = owner !== undefined && now?.owner === owner
      const mayGo = outcome.discarded.includes(`/${path}`) || (upgraded && path.startsWith("opt/"))
      if (mayGo && now?.text !== text) operator.texts.delete(text)
      if (upgraded && path.startsWith("etc/") && !meddled) expect(now.mode, label).toBe(mode)
    }
    for (const { path, problem, package: owner } of meddled ? [] : problems) {
      if (problem === "missing" && path.startsWith("/etc/"))
        expect(after.get(path.slice(1))?.owner, `${label} ${path}`).not.toBe(owner)
    }
    const present = new Set(Object.values(treeOf(w.root)))
    expect([...operator.texts.difference(present)], label).toEqual([])
    expect(Object.keys(treeOf(w.root)).join(), label).not.toMatch(/peipkg-(staged|backup)/)
  }
  expect([committed > 15, operator.texts.size > 5]).toEqual([true, true])
})
