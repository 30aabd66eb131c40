import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { open } from "@peipkg/sdk"
import { MaintenanceTools } from "@peipkg/sdk/effect"
import * as Layer from "effect/Layer"
import { onTestFinished } from "vitest"
import { rejected } from "./errors.ts"
import { buildPackage, KEY, testKey } from "./packages.ts"
import { memoryScratch } from "./scratch.ts"

export const NOW = Date.parse("2026-12-20T12:00:00Z")
export const DAY = 86_400_000

/** Test key N as the URI `test:N`. */
const signers = { test: async (uri) => testKey(Number(uri.slice(5))) }

/**
 * A root and repositories beside it, with a clock that the test sets and a record of every event,
 * warning and maintenance tool. A package is given as the options of `buildPackage`.
 */
export async function world({
  plugins = [],
  dir = memoryScratch(),
  root = join(dir, "root"),
} = {}) {
  const w = { dir, root, now: NOW, events: [], warnings: [], tools: [], failing: [] }
  const tools = {
    find: (program) => `/usr/bin/${program}`,
    async run(path, args) {
      w.tools.push([path, ...args])
      if (w.failing.includes(path)) throw new Error("it broke")
    },
  }
  const observer = {
    name: "observer",
    clock: () => new Date(w.now),
    audit: (event) => w.events.push(event),
    signers,
    layer: Layer.succeed(MaintenanceTools, tools),
  }
  const onProgress = (report) => report.type === "warning" && w.warnings.push(report)
  const system = await open({
    root,
    hostConfig: false,
    plugins: [observer, ...plugins],
    onProgress,
  })
  onTestFinished(() => system.close())
  const keys = new Map()
  let serial = 0

  return Object.assign(w, {
    system,
    repoDir: (name = "main") => join(dir, `repo-${name}`),
    url: (name = "main") => pathToFileURL(w.repoDir(name)).href,
    warned: () => w.warnings.map(({ code }) => code),
    installed: async () => (await system.list()).map(({ name, version }) => `${name} ${version}`),
    change: (request, ...authorise) => system.change(request, { authorise }),
    install: (...names) => system.change({ install: names }),
    refused: (request, ...authorise) => rejected(system.change(request, { authorise })),

    async file(spec) {
      const path = join(dir, `${++serial}.peipkg`)
      writeFileSync(path, Buffer.isBuffer(spec) ? spec : await buildPackage(spec))
      return path
    },

    /** Publishes, then adds or refreshes the repository. */
    async offer(specs, { name = "main", key = keys.get(name) ?? 1, ...repository } = {}) {
      const [known, signing] = [keys.has(name), { key: `test:${key}` }]
      keys.set(name, key)
      if (!known) await system.publish.init(w.repoDir(name), { name, ...signing })
      const files = await Promise.all(
        specs.map((spec) => w.file({ signer: testKey(key), ...spec })),
      )
      await system.publish.add(w.repoDir(name), files, signing)
      if (known) await system.repos.refresh(name)
      else
        await system.repos.add({
          name,
          url: w.url(name),
          anchors: [testKey(key).fingerprint],
          ...repository,
        })
    },

    configure(file, text) {
      mkdirSync(join(root, "conf/peipkg"), { recursive: true })
      writeFileSync(join(root, "conf/peipkg", file), text)
    },

    makeOfficial: (key = KEY) =>
      w.configure("official.anchors", `# The image\n${key.fingerprint}\n`),
  })
}

/** A package in short: `pkg("aa 1", { "etc/a": "text" }, { dependencies: ["bb"] })`. */
export function pkg(label, files, fields = {}) {
  const [name, version = "1"] = label.split(" ")
  return {
    name,
    version: version.includes("-") ? version : `${version}-1`,
    files: files ?? { [`usr/share/${name}/version`]: version },
    ...fields,
  }
}
