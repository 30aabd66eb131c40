import { readFileSync, writeFileSync } from "node:fs"
import { onTestFinished } from "vitest"
import { KEY } from "./packages.ts"
import { pkg, world } from "./world.ts"

export const anchors = [KEY.fingerprint]
export const APP = { install: ["app"] }

/** Media get a tiny program in place of Node.js, for tests that never start their launcher. */
export function smallRuntime() {
  const { execPath } = process
  process.execPath = "/bin/true"
  onTestFinished(() => void (process.execPath = execPath))
}

/** A builder with a medium for `app`, which needs `lib`; and an empty target. */
export async function rescue({ runnable = false, dir } = {}) {
  if (!runnable) smallRuntime()
  const builder = await world({ dir })
  await builder.offer([pkg("app", undefined, { dependencies: ["lib"] }), pkg("lib"), pkg("other")])
  const medium = `${builder.dir}/medium`
  const create = (names, options) => builder.system.media.create(medium, names, options)
  await create(["app"])
  const target = await world()
  const change = (request, more) =>
    target.system.media.change(medium, request, { anchors, imageAnchors: false, ...more })
  const contents = () => JSON.parse(readFileSync(`${medium}/medium.json`, "utf8"))
  function editContents(edit) {
    const edited = contents()
    edit(edited)
    writeFileSync(`${medium}/medium.json`, JSON.stringify(edited))
  }
  const partOf = (label) => {
    const { hash } = contents().repositories[0].packages.find((each) => each.label === label)
    return `data/${hash.slice(0, 2)}/${hash}`
  }
  return { builder, medium, target, create, change, contents, editContents, partOf }
}
