import { readFileSync, writeFileSync } from "node:fs"
import { SecondAnchorSource } from "@peipkg/sdk/effect"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { bentPackage } from "./support/bent_package.ts"
import { rejected } from "./support/errors.ts"
import { bareBy, envelopeBy } from "./support/forged_repository.ts"
import { KEY } from "./support/packages.ts"
import { DAY, NOW } from "./support/world.ts"
import {
  added,
  BOTH,
  DEMO,
  forge,
  payload,
  SECOND,
  wrongSignature,
} from "./support/forged_world.ts"

describe("floors", () => {
  test.each([
    ["index-rollback", { version: 4 }],
    ["index-rollback", { version: 6, generated: "2026-12-19T00:00:00Z" }],
    ["index-equivocation", { version: 5, packages: () => [] }],
  ])("%s for %j, on refresh and on adding again", async (code, next) => {
    const w = await added({ version: 5 })
    expect((await rejected(w.refresh(next))).code).toBe(code)
    expect((await rejected(w.add())).code).toBe(code)
    expect(await w.state()).toMatchObject({ index_version: 5 })
    expect((await w.system.plan(DEMO)).operations).toHaveLength(1)
  })

  test("a minimum version guards the first add", async () => {
    expect((await rejected((await forge({ version: 2 })).add({ minIndexVersion: 3 }))).code).toBe(
      "index-rollback",
    )
  })

  test("the archive index has a floor of its own", async () => {
    const w = await added({ version: 5 })
    expect((await w.refused({ install: ["demo=9"] })).code).toBe("dependency-unsatisfiable")
    await w.refresh({ version: 6, archive: { index_version: 4 } })
    expect((await w.refused({ install: ["demo=9"] })).code).toBe("index-rollback")
  })

  const padding = " ".repeat(5e6)
  test.each([
    ["small", {}],
    ["streamed", { index: { padding } }],
    ["streamed, with a bare signature", { index: { padding }, sign: bareBy(KEY) }],
  ])("the cached index (%s) is verified again at each use", async (_, options) => {
    const w = await added(options)
    expect((await w.system.plan(DEMO)).operations).toHaveLength(1)
    const cached = `${w.root}/var/lib/peipkg/cache/main.active.json`
    writeFileSync(cached, readFileSync(cached, "utf8").replace("demo.peipkg", "evil.peipkg"))
    w.serve({ signIndex: null })
    expect((await w.refused(DEMO)).code).toBe("signature-invalid")
    w.serve(options)
    expect((await w.change(DEMO)).txn_id).toBe(1)
  })
})

describe("revocation", () => {
  const revoking = {
    keys: [
      [KEY, "revoked"],
      [SECOND, "active"],
    ],
    sign: envelopeBy(SECOND),
    version: 2,
  }

  test("is permanent, and names what the key signed", async () => {
    const w = await added({ keys: BOTH })
    await w.change(DEMO)
    await w.refresh(revoking)
    expect(await w.system.verify()).toMatchObject({ ok: true, revoked: ["demo"] })
    expect((await rejected(w.refresh({ keys: BOTH, version: 3 }))).code).toBe(
      "signature-key-revoked",
    )
    expect((await rejected(w.add())).code).toBe("signature-key-revoked")
    await w.refresh({ keys: BOTH, sign: envelopeBy(SECOND), version: 3 })
    expect((await w.state()).keys).toContainEqual({
      fingerprint: KEY.fingerprint,
      status: "revoked",
      valid_until: null,
    })
  })

  test("takes effect although the index after it is bad", async () => {
    const w = await added({ keys: BOTH })
    expect((await rejected(w.refresh({ ...revoking, signIndex: () => "junk" }))).code).toBe(
      "signature-malformed",
    )
    expect((await w.refused(DEMO)).code).toBe("signature-key-revoked")
  })

  test("a replayed descriptor does not undo a retirement", async () => {
    const w = await added({ keys: BOTH })
    const signed = { sign: envelopeBy(SECOND), version: 2 }
    await w.refresh({
      ...signed,
      keys: [
        [KEY, "transitioning", "2027-01-01T00:00:00Z"],
        [SECOND, "active"],
      ],
    })
    await w.refresh({ ...signed, keys: BOTH })
    expect((await w.state()).keys.map(({ status }) => status).sort()).toEqual([
      "active",
      "transitioning",
    ])
  })

  test("a new key is not adopted from a refresh that fails, nor without a trusted key's word", async () => {
    const w = await added()
    await rejected(w.refresh({ keys: BOTH, version: 2, signIndex: () => "junk" }))
    expect(
      (await rejected(w.refresh({ keys: BOTH, version: 2, sign: envelopeBy(SECOND) }))).code,
    ).toBe("signature-unknown-key")
    expect((await rejected(w.refresh({ keys: [[SECOND, "active"]], version: 2 }))).code).toBe(
      "descriptor-signer-unlisted",
    )
    expect((await w.state()).keys).toHaveLength(1)
  })
})

describe("time", () => {
  test("an unchanged index does not keep a repository fresh; a new one does", async () => {
    const w = await added()
    w.now += 29 * DAY
    expect(await w.system.repos.refresh()).toMatchObject([{ changed: false }])
    w.now += 2 * DAY
    expect((await w.refused(DEMO)).details.kind).toBe("stale")
    await w.change(DEMO, "stale")
    await w.change({ uninstall: ["demo"] })
    w.serve({ version: 2 })
    expect((await w.change(DEMO)).plan.requires).toEqual([])
  })

  test("the trusted age can be shortened, and a failed refresh is told", async () => {
    const w = await added()
    w.configure("settings.toml", "max_trusted_age_days = 1")
    w.now += 2 * DAY
    w.serve({ signIndex: null })
    expect([(await w.refused(DEMO)).details.kind, w.warned()]).toEqual([
      "stale",
      ["refresh-failed"],
    ])
  })

  test("an old index warns at add, and long limits warn at each use", async () => {
    const w = await forge()
    w.now += 91 * DAY
    await w.add()
    expect([w.warned(), (await w.refused(DEMO)).details.kind]).toEqual([["stale"], "stale"])
    w.configure("settings.toml", "[repos.main]\nmax_index_age_days = 400")
    await w.change(DEMO)
    expect(w.warned().at(-1)).toBe("long-age-limit")
  })

  test.each([0, NOW - 3 * DAY])(
    "a clock at %i needs consent, and cannot revive an expired key",
    async (now) => {
      const keys = [
        [KEY, "active"],
        [SECOND, "transitioning", "2026-12-19T00:00:00Z"],
      ]
      const w = await added({ keys, file: bentPackage({ signer: SECOND }) })
      w.now = now
      expect((await w.refused(DEMO)).details.kind).toBe("clock")
      expect((await w.refused(DEMO, "clock")).code).toBe("signature-key-expired")
    },
  )
})

describe("policy", () => {
  test.each([
    ["package", { file: bentPackage({ signer: null }) }],
    ["index", { sign: null }],
  ])("optional lets an unsigned %s in, with consent and a warning", async (_, options) => {
    const w = await added(options, { policy: "optional" })
    expect((await w.refused(DEMO)).details.kind).toBe("unsigned")
    await w.change(DEMO, "unsigned")
    expect(w.warned().filter((code) => code === "signatures-optional")).toHaveLength(3)
  })

  test("without an anchor all is unsigned, from the cache too, and the policy cannot become required", async () => {
    const w = await added({}, { policy: "optional", anchors: [] })
    await w.change(DEMO, "unsigned")
    await w.change({ uninstall: ["demo"] })
    expect((await w.refused({ undo: "last" })).details.kind).toBe("unsigned")
    await w.system.repos.set("main", "policy", "required")
    expect([
      (await w.refused(DEMO, "unsigned")).code,
      (await rejected(w.system.repos.refresh())).code,
    ]).toEqual(["repository-unusable", "anchor-missing"])
  })

  test("a disabled repository keeps its trust, and is used for nothing", async () => {
    const w = await added()
    w.configure("settings.toml", "[repos.main]\nenabled = false")
    expect([
      await w.system.repos.refresh(),
      (await w.refused(DEMO)).code,
      (await w.state()).trusted,
    ]).toEqual([[], "no-repositories", true])
  })

  test("oddities of a package are told, and further drop-in directories hold", async () => {
    const manifest = { claims: [], side_effects: ["depmod"] }
    const w = await added({
      file: bentPackage({ manifest, payload: [{ name: "etc/cron.d/own/a", body: "hello" }] }),
      entry: { side_effects: ["depmod"] },
    })
    w.configure("settings.toml", 'drop_in_directories = ["/etc/cron.d/own/"]')
    expect((await w.refused(DEMO)).code).toBe("drop-in-directory")
    w.configure("settings.toml", "")
    await w.change(DEMO)
    expect(w.warned()).toEqual(["later-field", "side-effect-mismatch", "drop-in"])
  })

  test("optional still refuses a signature that is wrong", async () => {
    const w = await added(
      { file: bentPackage({ envelope: wrongSignature }) },
      { policy: "optional" },
    )
    expect((await w.refused(DEMO, "unsigned")).code).toBe("signature-invalid")
  })

  test("farms outside the allowlist are refused, and a raised limit is announced", async () => {
    const w = await added()
    w.configure(
      "settings.toml",
      '[limits]\nentries = 200000\n[repos.main]\nfarm_ids = ["elsewhere"]',
    )
    expect((await w.refused(DEMO)).code).toBe("farm-not-allowed")
    expect(w.warned()).toEqual(["limit-raised"])
  })

  test("allowing plain HTTP later needs consent, and is audited", async () => {
    const w = await added()
    expect((await rejected(w.system.repos.set("main", "insecure", "true"))).details.kind).toBe(
      "insecure-transport",
    )
    expect((await rejected(w.add({ insecure: true }))).details.kind).toBe("insecure-transport")
    await w.system.repos.set("main", "allow_insecure_transport", true, {
      authorise: ["insecure-transport"],
    })
    expect(w.events.at(-1)).toMatchObject({
      type: "peipkg.config-change",
      reason: "allow_insecure_transport: false -> true",
    })
    expect((await rejected(w.system.repos.set("main", "priorty", "1"))).message).toContain(
      'did you mean "priority"',
    )
  })

  test("a hand-written file gains trust at a refresh, and loses it when its anchors change", async () => {
    const w = await forge()
    const write = (key) =>
      w.configure("main.repo", `base_url = "${w.url()}"\ntrust_anchors = ["${key.fingerprint}"]`)
    write(KEY)
    expect((await w.refused(DEMO)).code).toBe("repository-unusable")
    await w.system.repos.refresh()
    expect((await w.system.plan(DEMO)).operations).toHaveLength(1)
    write(SECOND)
    expect((await w.refused(DEMO)).code).toBe("repository-unusable")
    expect((await rejected(w.system.repos.refresh())).code).toBe("anchor-mismatch")
  })
})

describe("official anchors", () => {
  test("only a repository with none but the image's anchors may write drop-ins", async () => {
    const w = await forge({ ...payload("etc/sudoers.d/a"), keys: BOTH })
    w.makeOfficial()
    await w.add({ anchors: [KEY.fingerprint, SECOND.fingerprint] })
    expect((await w.refused(DEMO)).code).toBe("drop-in-directory")
    expect(
      (await rejected(w.add({ official: true, anchors: [SECOND.fingerprint] }))).details.kind,
    ).toBe("anchor-conflict")
    await w.add({ official: true, anchors: [] })
    expect([(await w.change(DEMO)).txn_id, (await w.state()).official]).toEqual([1, true])
  })

  test("a second source must agree byte for byte, and the image's file wins", async () => {
    let copy = `${SECOND.fingerprint}\n`
    const layer = Layer.succeed(SecondAnchorSource, {
      name: "the registry",
      read: Effect.sync(() => Buffer.from(copy)),
    })
    const w = await forge({}, [{ name: "registry", layer }])
    w.configure("official.anchors", `${KEY.fingerprint}\n`)
    expect((await rejected(w.add({ official: true, anchors: [] }))).message).toContain(
      "the registry",
    )
    await w.add({ official: true, anchors: [] }, "anchor-conflict")
    expect((await w.state()).trust_anchors).toEqual([KEY.fingerprint])
    copy = `${KEY.fingerprint}\r\n`
    expect((await w.refused(DEMO)).details.kind).toBe("anchor-conflict")
    expect((await rejected(w.system.repos.refresh())).details.kind).toBe("anchor-conflict")
    copy = `${KEY.fingerprint}\n`
    expect((await w.change(DEMO)).txn_id).toBe(1)
  })
})
