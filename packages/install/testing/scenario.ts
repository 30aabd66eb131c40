import { lutimesSync, mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { AuditSink, Authoriser, Operator } from "@peipkg/audit"
import { nativeSyscalls } from "@peipkg/linux"
import {
  filesOf,
  installedPackages,
  keptFiles,
  readSettings,
  Store,
  unfinishedTransactions,
} from "@peipkg/store"
import { locked, Root } from "@peipkg/store/service"
import { buildPackage, sha256 } from "@peipkg/test/packages"
import { memoryScratch, writeTree } from "@peipkg/test/scratch"
import { treeOf } from "@peipkg/test/tree"
import { pkg } from "@peipkg/test/world"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import {
  applyTransaction,
  MaintenanceTools,
  prepareTransaction,
  recover,
  verifyPackages,
} from "../mod.ts"
import { Threads } from "../jobs/run_jobs.ts"
import { capture } from "./image.ts"

/** Runs an effect as the store's writer. A failure is the result, as `{ error }`. */
function runOn(store, effect, pool) {
  const services = Context.make(Root, store).pipe(
    Context.add(Threads, () => pool),
    Context.add(AuditSink, { emit: () => Effect.void }),
    Context.add(Operator, { identity: Effect.succeed("test") }),
    Context.add(Authoriser, { decide: ({ kind }) => Effect.succeed(kind === "recovery") }),
    Context.add(MaintenanceTools, { find: () => undefined }),
  )
  const outcome = Effect.match(locked(effect), {
    onSuccess: (value) => ({ value }),
    onFailure: (error) => ({ error }),
  })
  return Effect.runPromise(Effect.provideContext(outcome, services))
}

export const recoverOn = (store, resolution) => runOn(store, recover(resolution))

/** Everything that must be wholly old or wholly new. Random parts of names are blanked. */
export function stateOf(root) {
  const database = new Store(root).read((db) => ({
    unfinished: unfinishedTransactions(db),
    kept: keptFiles(db),
    packages: installedPackages(db).map(({ name, version, explicit }) => [
      name,
      version,
      explicit,
      filesOf(db, name),
    ]),
  }))
  return JSON.stringify({ tree: treeOf(root), ...database }).replace(
    /(peipkg-\w+)-\d+-[0-9a-f]{8}/g,
    "$1",
  )
}

const BEFORE = [
  pkg("aa 1", {
    "etc/edited": "default 1",
    "etc/plain": "one",
    "opt/dir-to-file/x": "x",
    "opt/dir-to-link/in/w": "w",
    "opt/dir-to-link/y": "y",
    "opt/file-to-dir": "file",
    "opt/file-to-link": "file",
    "opt/link-to-dir": "-> same",
    "opt/link-to-file": "-> same",
    "opt/moves": "from aa",
    "opt/same": "same",
  }),
  pkg("gone 1", { "etc/kept": "default", "opt/gone/z": "z" }),
]
const AFTER = [
  pkg("aa 2", {
    "etc/edited": "default 2",
    "etc/plain": "two",
    "opt/dir-to-file": "now a file",
    "opt/dir-to-link": "-> same",
    "opt/file-to-dir/x": "inside",
    "opt/file-to-link": "-> same",
    "opt/link-to-dir/": "",
    "opt/link-to-file": "now a file",
    "opt/same": "same",
  }),
  pkg("new 1", {
    "opt/added": "added",
    "opt/moves": "from new",
    "opt/unowned": "packaged",
    "usr/bin/tool": "tool",
  }),
]

async function verified(dir, specs, settings) {
  const expected = []
  for (const spec of specs) {
    const [bytes, path] = [await buildPackage(spec), join(dir, `${spec.name}-${spec.version}`)]
    writeFileSync(path, bytes)
    const checkProvenance = () => ({ repo: null, signer: null, official: false })
    expected.push({
      label: spec.name,
      file: { path },
      hash: sha256(bytes),
      size_compressed: bytes.length,
      size_installed: 0,
      checkProvenance,
    })
  }
  return Effect.runPromise(verifyPackages(nativeSyscalls, expected, settings))
}

/**
 * One transaction with an install, an upgrade and a removal; all six changes of type; a file that
 * moves; edited, kept and unowned files; and directories that come and go.
 */
export async function mixedTransaction() {
  const dir = memoryScratch()
  const root = join(dir, "root")
  mkdirSync(root)
  const plain = new Store(root)
  const settings = readSettings(plain)
  const transact = (store, changes, installed, pool) => {
    const request = {
      changes,
      installed,
      marks: new Map(),
      settings,
      architecture: "x86_64",
      version: "0",
      overwriteUnowned: true,
    }
    return prepareTransaction(request).pipe(
      Effect.flatMap(applyTransaction),
      Effect.flatMap((ending) => (ending.committed ? Effect.void : Effect.failCause(ending.cause))),
      (effect) => runOn(store, effect, pool),
    )
  }
  const install = (to) => ({ action: "install", name: to.contents.manifest.name, to })
  await transact(plain, (await verified(dir, BEFORE, settings)).map(install), [])
  writeTree(root, { "etc/edited": "mine", "etc/kept": "mine too", "opt/unowned": "the operator's" })
  for (const path of capture(root).keys()) lutimesSync(join(root, path), 0, 1_000_000)

  const [[aa, added], installed] = [
    await verified(dir, AFTER, settings),
    plain.read(installedPackages),
  ]
  const changes = [
    { action: "remove", name: "gone", from: installed[1] },
    { action: "upgrade", name: "aa", from: installed[0], to: aa },
    install(added),
  ]
  const [image, old] = [capture(root), stateOf(root)]
  const run = (store, pool) => transact(store, changes, installed, pool)
  const { error } = await run(plain)
  if (error) throw error
  return { root, image, run, old, new: stateOf(root) }
}
