import { readFileSync } from "node:fs"
import { KEY } from "./packages.ts"
import { scratch } from "./scratch.ts"
import { pkg, world } from "./world.ts"

export const anchors = [KEY.fingerprint]
export const APP = { install: ["app"] }

/** A builder with a medium for `app`, which needs `lib`; and an empty target. */
export async function rescue(options) {
  const builder = await world({ dir: scratch() })
  await builder.offer([pkg("app", undefined, { dependencies: ["lib"] }), pkg("lib"), pkg("other")])
  const medium = `${builder.dir}/medium`
  await builder.system.media.create(medium, ["app"], options)
  const target = await world()
  const change = (request, more) =>
    target.system.media.change(medium, request, { anchors, imageAnchors: false, ...more })
  const partOf = (label) => {
    const { hash } = JSON.parse(
      readFileSync(`${medium}/medium.json`, "utf8"),
    ).repositories[0].packages.find((each) => each.label === label)
    return `data/${hash.slice(0, 2)}/${hash}`
  }
  return { builder, medium, target, change, partOf }
}
