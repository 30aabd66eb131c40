/** Every route by which a package can arrive, against every rule. A new route is one more row. */
import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { Offline } from "@peipkg/index"
import { ChangeHooks } from "@peipkg/plan/hooks"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { envelopeBy } from "./support/forged_repository.ts"
import { KEY, testKey } from "./support/packages.ts"
import { DAY, pkg, world } from "./support/world.ts"

const medium = {
  name: "medium",
  layer: Layer.succeed(Offline, { hasRepository: () => true, hasPackage: () => true }),
}

/** The package that each route is to bring, and others that lead to it. */
const target = (signer) => pkg("aa 2", undefined, { replaces: ["old"], signer })
const user = pkg("user", undefined, { dependencies: ["aa >= 2"] })
const asking = (w, request, more) => (options) => w.system.change(request, { ...more, ...options })

/**
 * Each prepares a root, and gives the call that would bring `aa` 2-1 from `main`. `offer`
 * publishes it, and gives its file.
 */
const ROUTES = {
  install: async (w, offer) => (await offer(), asking(w, { install: ["aa"] })),
  dependency: async (w, offer) => (await offer(), asking(w, { install: ["user"] })),
  exactly: async (w, offer) => (await offer(), asking(w, { exactly: ["aa"] })),
  medium: async (w, offer) => (await offer(), asking(w, { install: ["aa"] })),
  download: async (w, offer) => (
    await offer(),
    asking(w, { install: ["aa"] }, { downloadOnly: true })
  ),
  async upgrade(w, offer) {
    await w.install("aa")
    await offer()
    return asking(w, { upgrade: "all" })
  },
  async replaces(w, offer) {
    await w.install("old")
    await offer()
    return asking(w, { upgrade: "all" })
  },
  async archive(w, offer) {
    await offer()
    await w.offer([pkg("aa 3")])
    return asking(w, { install: ["aa=2"] })
  },
  async file(w, offer) {
    return asking(w, { install: [await offer()] })
  },
  async "saved plan"(w, offer) {
    await offer()
    const plan = await w.system.plan({ install: ["aa"] })
    return (options) => w.system.apply({ ...plan, requires: [] }, options)
  },
  async undo(w, offer) {
    await offer()
    await w.change({ install: ["aa"] }, "unsigned")
    await w.change({ uninstall: ["aa"] })
    return asking(w, { undo: "last" })
  },
  async cache(w, offer) {
    await offer()
    await w.change({ install: ["aa"] }, "unsigned")
    await w.offer([pkg("aa 3")])
    await w.change({ upgrade: "all" })
    const request = { downgrade: { name: "aa", version: "2-1" } }
    return ({ authorise = [] }) => w.change(request, "downgrade", ...authorise)
  },
  async reinstall(w, offer) {
    await offer()
    await w.change({ install: ["aa"] }, "unsigned")
    return asking(w, { reinstall: ["aa"] })
  },
  async repair(w, offer) {
    await offer()
    await w.change({ install: ["aa"] }, "unsigned")
    rmSync(`${w.root}/usr/share/aa/version`)
    return asking(w, { repair: "all" })
  },
}

/** A root whose `main` has an older `aa`, and whose site forbids what `w.forbidden` names. */
async function prepared(route, { signer = KEY, ...repository } = {}) {
  const hooks = {
    approve: ({ operations }) =>
      Effect.succeed(operations.some(({ name }) => name === w.forbidden) ? "not here" : undefined),
    beforeTransaction: () => Effect.void,
    afterTransaction: () => Effect.void,
  }
  const site = { name: "site", layer: Layer.succeed(ChangeHooks, hooks) }
  const w = await world({ plugins: [site, ...(route === "medium" ? [medium] : [])] })
  await w.offer([pkg("aa 1"), pkg("old"), user], repository)
  await w.system.publish.keys.add(w.repoDir(), "test:3", { key: "test:1" })
  const run = await ROUTES[route](w, async () => {
    const file = await w.file(target(signer))
    await w.system.publish.add(w.repoDir(), [file], { key: "test:1" })
    await w.system.repos.refresh()
    return file
  })
  const state = async () => [await w.installed(), (await w.system.verify()).ok]
  const before = await state()

  /** How the route is stopped: by an error's code, by a kind of consent, or by finding nothing to do. */
  async function verdict(options = {}) {
    const result = await run(options).then(
      ({ plan }) => (plan.operations.length === 0 ? "idle" : "went ahead"),
      (error) => error.details?.kind ?? error.code,
    )
    if (result !== "went ahead") expect(await state()).toEqual(before)
    return result
  }
  return { w, verdict }
}

/** Rewrites the indexes and signs them again, as a careless publisher would. */
async function rewriteIndexes(w, edit) {
  for (const kind of ["active", "archive"]) {
    const path = `${w.repoDir()}/index/${kind}.json`
    const { index_version, packages, ...rest } = JSON.parse(readFileSync(path, "utf8"))
    const text = JSON.stringify({
      ...rest,
      index_version: index_version + 1,
      packages: packages.map(edit),
    })
    writeFileSync(path, text)
    writeFileSync(`${path}.sig`, envelopeBy(KEY)(text))
  }
  await w.system.repos.refresh("main")
}

const FROM_CACHE = ["undo", "cache", "reinstall", "repair"]
const LOW = { name: "low", key: 2, priority: 90 }
const EVERYTHING = ["unindexed", "unsigned", "stale", "downgrade", "foreign-replaces"]

describe.each(Object.keys(ROUTES))("by %s", (route) => {
  test("the repository's settings, the site's policy and staleness all bind", async () => {
    const { w, verdict } = await prepared(route)
    w.configure("settings.toml", "[repos.main]\nenabled = false")
    const disabled = { upgrade: "idle", replaces: "idle", file: "unindexed" }
    const fromCache = FROM_CACHE.includes(route)
    expect(await verdict()).toBe(
      disabled[route] ?? (fromCache ? "repository-disabled" : "no-repositories"),
    )

    w.configure("settings.toml", '[repos.main]\nfarm_ids = ["elsewhere"]')
    expect(await verdict({ authorise: EVERYTHING })).toBe("farm-not-allowed")
    w.configure("settings.toml", "")

    w.forbidden = "aa"
    expect(await verdict({ authorise: EVERYTHING })).toBe("policy-refused")
    expect(w.events.filter(({ reason }) => reason === "policy-refused: not here")).toHaveLength(1)
    w.forbidden = undefined

    w.now += 40 * DAY
    if (route !== "repair") expect(await verdict()).toBe("stale")
    expect(await verdict({ authorise: ["stale"] })).toBe("went ahead")
  })

  test("unsigned content needs consent, unless it only comes back in a repair", async () => {
    const { w, verdict } = await prepared(route, { signer: null, policy: "optional" })
    if (route !== "repair") expect(await verdict()).toBe("unsigned")
    await w.system.repos.set("main", "signature_policy", "required")
    expect(await verdict({ authorise: EVERYTHING })).toBe("signature-missing")
  })

  test("a revoked signer is refused, whatever is authorised", async () => {
    const { w, verdict } = await prepared(route, { signer: testKey(3) })
    await w.system.publish.keys.revoke(w.repoDir(), testKey(3).fingerprint, { key: "test:1" })
    await w.system.repos.refresh()
    expect(await verdict({ authorise: EVERYTHING })).toBe("signature-key-revoked")
  })

  test("no other repository stands in for a bad index entry", async () => {
    const { w, verdict } = await prepared(route)
    await w.offer([pkg("aa 2"), pkg("aa 9"), pkg("shim", undefined, { provides: ["aa"] })], LOW)
    await rewriteIndexes(w, (each) => (each.name === "aa" ? { ...each, url: 7 } : each))
    // What the cache holds came from the repository itself, so nothing stands in.
    const other = {
      upgrade: "idle",
      replaces: "idle",
      file: "unindexed",
    }
    const expected = FROM_CACHE.includes(route) ? "went ahead" : (other[route] ?? "field-type")
    expect(await verdict({ authorise: EVERYTHING.filter((kind) => kind !== "unindexed") })).toBe(
      expected,
    )
    expect((await w.system.list()).filter(({ repo }) => repo === "low")).toEqual([])
  })
})

/** Ways for `low` to take `init` or to remove it, and the consent that each needs. */
const TAKEOVERS = {
  "by name": [{ install: ["init>=99"] }, "foreign-replaces"],
  "as a dependency": [{ install: ["theme"] }, "foreign-replaces"],
  "in a list": [{ exactly: ["theme"] }, "foreign-replaces"],
  "by replacing it": [{ install: ["fork"] }, "foreign-replaces"],
  "by replacing it in an upgrade": [{ upgrade: "all" }, "foreign-replaces"],
  "by a conflict": [{ install: ["rival"], cascade: true }, "foreign-conflicts"],
  "by a conflict that init declares": [{ install: ["bait"], cascade: true }, "foreign-conflicts"],
  "by needing a trusted rival": [{ install: ["lure"], cascade: true }, "foreign-conflicts"],
  "in a batch": [{ install: ["theme", "harmless"], autoremove: true }, "foreign-replaces"],
}

/** What has become of the place that `init` came from. */
const HOMES = {
  present: (w) => w.install("init"),
  disabled: async (w) => (await w.install("init"), "[repos.main]\nenabled = false"),
  gone: async (w) => void (await w.install("init"), await w.system.repos.remove("main")),
  "a file": async (w, init) =>
    w.change({ install: [await w.file({ ...init, version: "1-2" })] }, "unindexed"),
}

test.each(Object.keys(HOMES))(
  "a less trusted repository takes nothing unasked: %s",
  async (home) => {
    const w = await world()
    const init = pkg("init", undefined, { conflicts: ["trigger"] })
    await w.offer([init])
    await w.offer([pkg("other-init", undefined, { conflicts: ["init"] })], {
      name: "top",
      key: 3,
      priority: 5,
    })
    const prepared = await HOMES[home](w, init)
    const settings = typeof prepared === "string" ? prepared : ""
    await w.offer(
      [
        pkg("init 99"),
        pkg("theme", undefined, { dependencies: ["init >= 99"] }),
        pkg("fork", undefined, { replaces: ["init < 99"] }),
        pkg("rival", undefined, { conflicts: ["init"] }),
        pkg("harmless"),
        pkg("bait", undefined, { provides: ["trigger"], conflicts: ["init >= 99"] }),
        pkg("lure", undefined, { dependencies: ["other-init"] }),
      ],
      LOW,
    )
    const listed = await w.file({ ...pkg("init 99"), signer: testKey(2) })
    const ways = { ...TAKEOVERS, "as a listed file": [{ install: [listed] }, "foreign-replaces"] }
    for (const [way, [request, kind]] of Object.entries(ways)) {
      w.configure("settings.toml", settings)
      const saved = await w.system.plan(request)
      for (const refusal of [
        await w.refused(request),
        await rejected(w.system.apply({ ...saved, requires: [] })),
      ])
        expect(refusal.details.kind, way).toBe(kind)
      w.configure("settings.toml", `critical_packages = ["init"]\n${settings}`)
      expect((await w.refused(request, kind)).code, way).toBe("critical-package")
    }
    await w.change({ install: ["theme"], allowCritical: true }, "foreign-replaces")
    expect(await w.installed()).toEqual(["init 99-1", "theme 1-1"])
    expect(w.events.findLast(({ type }) => type === "peipkg.authorisation")).toMatchObject({
      outcome: "success",
      repo: "low",
    })
  },
)
