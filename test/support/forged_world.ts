import { bentPackage } from "./bent_package.ts"
import { forgeRepository } from "./forged_repository.ts"
import { KEY, testKey } from "./packages.ts"
import { world } from "./world.ts"

export const [SECOND, THIRD] = [testKey(2), testKey(3)]
export const BOTH = [
  [KEY, "active"],
  [SECOND, "active"],
]
export const DEMO = { install: ["demo"] }

/** A world whose repository can be rewritten at will. */
export async function forge(options, plugins) {
  const w = await world({ plugins })
  const serve = (next) => forgeRepository(w.repoDir(), next)
  serve(options)
  const add = (fields, ...authorise) =>
    w.system.repos.add(
      { name: "main", url: w.url(), anchors: [KEY.fingerprint], ...fields },
      { authorise },
    )
  return Object.assign(w, {
    serve,
    add,
    refresh: async (next) => (serve(next), w.system.repos.refresh()),
    state: async () => (await w.system.repos.list())[0],
  })
}

export const added = async (options, fields) => {
  const w = await forge(options)
  await w.add(fields)
  return w
}

// prettier-ignore
export const wrongSignature = { signature: "A".repeat(86) }
export const payload = (name) => ({ file: bentPackage({ payload: [{ name, body: "hello" }] }) })
