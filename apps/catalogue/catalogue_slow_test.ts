import { readFileSync, writeFileSync } from "node:fs"
import { newPage, WEB_TYPES } from "@peipkg/test/browser"
import { bentPackage } from "@peipkg/test/bent_package"
import { CHECKOUT, succeed } from "@peipkg/test/command"
import { rejected } from "@peipkg/test/errors"
import { envelopeBy, forgeRepository } from "@peipkg/test/forged_repository"
import { tool } from "@peipkg/test/needs"
import { startNginx } from "@peipkg/test/nginx"
import { KEY, testKey } from "@peipkg/test/packages"
import { scratch } from "@peipkg/test/scratch"
import { pkg, world } from "@peipkg/test/world"
import { describe, expect, test } from "vitest"

/** Serves a repository beneath a path, and opens its page once that has given its verdict. */
async function visit(w, options) {
  await w.system.publish.site(w.repoDir())
  const { http } = await startNginx(w.dir, { extra: WEB_TYPES })
  const page = await newPage(options)
  await page.goto(`${http}/repo-main/`)
  await page.waitForSelector("#status.good, #status.warn, #status.bad")
  return Object.assign(page, { base: `${http}/repo-main/` })
}

async function orchard() {
  const w = await world({ dir: scratch() })
  await w.offer([
    pkg("libpear 1.2", undefined, { description: "Pear handling" }),
    pkg("plumd 0.9", undefined, { dependencies: ["libpear"] }),
    pkg("plumd 1.0", undefined, { description: "The plum daemon", dependencies: ["libpear"] }),
  ])
  return w
}

async function forged(options) {
  const w = await world({ dir: scratch() })
  forgeRepository(w.repoDir(), options)
  return w
}

const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor()

test("publish site needs a repository, and overwrites no page but its own", async () => {
  const w = await orchard()
  expect((await rejected(w.system.publish.site(w.dir))).code).toBe("not-a-repository")
  await w.system.publish.site(w.repoDir())
  expect((await w.system.publish.site(w.repoDir())).files).toContain("index.html")
  expect((await w.system.publish.verify(w.repoDir())).problems).toEqual([])
  writeFileSync(`${w.repoDir()}/index.html`, "mine")
  expect((await rejected(w.system.publish.site(w.repoDir()))).code).toBe("page-exists")
  expect(readFileSync(`${w.repoDir()}/index.html`, "utf8")).toBe("mine")
})

describe.skipIf(!tool("chromium") || !tool("nginx"))("in Chromium", () => {
  test("the keyboard finds a package, its relations and versions, and later publishing shows", async () => {
    const w = await orchard()
    const page = await visit(w)
    await shows(page, "#count", "2 packages")
    await page.keyboard.press("/")
    await page.keyboard.type("DAEMON")
    await shows(page, "#count", "1 package found")
    await page.keyboard.press("ArrowDown")
    await page.keyboard.press("Enter")
    await shows(page, "#package td", "0.9-1")
    expect(await page.locator("#package td:first-child").allTextContents()).toEqual([
      "1.0-1",
      "0.9-1",
    ])
    await page.locator("#package a", { hasText: "libpear" }).press("Enter")
    await shows(page, "#package p", "Pear handling")

    await w.offer([pkg("quince")])
    await page.reload()
    await shows(page, "#count", "3 packages")
    expect(page.requested.filter((url) => !url.startsWith(page.base))).toEqual([])
    expect(page.faults).toEqual([])
  })

  test("the line to copy adds the repository", async () => {
    const w = await orchard()
    const page = await visit(w, { permissions: ["clipboard-read", "clipboard-write"] })
    await page.click("#copy")
    await shows(page, "#copy", "Copied")
    const line = await page.evaluate(() => navigator.clipboard.readText())
    const command = line.replace("peipkg", `${CHECKOUT}/tools/bin/peipkg --root other`)
    expect(await succeed("sh", ["-c", `${command} --authorise clock`], { cwd: w.dir })).toMatch(
      /^Added main: .*2 packages/,
    )
  })

  test("a phone shows the list or a package, and nothing is wider than it", async () => {
    const page = await visit(await orchard(), {
      viewport: { width: 340, height: 640 },
      isMobile: true,
    })
    await page.click("#results a >> text=plumd")
    await shows(page, "#package td", "0.9-1")
    expect(await page.isVisible("#search")).toBe(false)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340)
    await page.click("#package .back")
    await page.waitForSelector("#search")
  })

  test.each([
    [
      "a changed index",
      { after: { "index/active.json": '{"packages":[{"name":"evil"}]}' } },
      "does not match",
    ],
    ["an index by a stranger", { signIndex: envelopeBy(testKey(2)) }, "unknown"],
    [
      "a descriptor by a revoked key",
      {
        keys: [
          [KEY, "revoked"],
          [testKey(2), "active"],
        ],
      },
      "revoked",
    ],
    ["no signature", { signIndex: null }, "404"],
    ["an old descriptor", { index: { min_descriptor_version: 2 } }, "published with version 2"],
  ])("with %s, nothing is shown", async (_, options, cause) => {
    const page = await visit(await forged(options))
    expect(await page.textContent("#status.bad")).toContain(cause)
    expect(await page.textContent("body")).not.toMatch(/demo|evil|forge|repo add/)
  })

  test("text stays text, and a bad archive or entry is left out and said", async () => {
    const markup = "<img src=x onerror=alert(1)>"
    const w = await forged({
      packages: (entry) => [
        { ...entry, description: markup, license: markup },
        { ...entry, name: "evil", version: "?" },
      ],
      after: { "index/archive.json": "{}" },
    })
    const page = await visit(w)
    expect(await page.textContent("#status.warn")).toContain("1 entry")
    await page.click("#results a")
    await shows(page, "#package .bad", "Older versions are not shown")
    expect(await page.textContent("#package")).toContain(markup)
    expect([await page.locator("img").count(), await page.locator("#results li").count()]).toEqual([
      0, 1,
    ])
  })

  test("keys show their status, and a dropped package is verified", async () => {
    const [revoked, retiring] = [testKey(2), testKey(3)]
    const keys = [
      [KEY, "active"],
      [revoked, "revoked"],
      [retiring, "transitioning", "2020-01-01T00:00:00Z"],
    ]
    const page = await visit(await forged({ keys }))
    expect((await page.locator("#keys .badge").allTextContents()).sort()).toEqual([
      "active",
      "expired",
      "revoked",
    ])

    const w = await world()
    const other = (signer) => w.file(pkg("other", undefined, { signer })).then(readFileSync)
    for (const [bytes, tone, text] of [
      [bentPackage(), "good", "lists that very file"],
      [bentPackage().subarray(0, -9), "bad", "Do not install"],
      [await other(KEY), "warn", "does not list"],
      [await other(revoked), "bad", "has been revoked"],
      [await other(retiring), "bad", "expired"],
    ]) {
      const dataTransfer = await page.evaluateHandle(
        (content) => {
          const transfer = new DataTransfer()
          transfer.items.add(new File([Uint8Array.from(content)], "a.peipkg"))
          return transfer
        },
        [...bytes],
      )
      await page.dispatchEvent("h1", "drop", { dataTransfer })
      await shows(page, `#checked.${tone}`, text)
    }
  })

  test("of 50,000 packages a page at a time is drawn, and any is found", async () => {
    const packages = (entry) =>
      Array.from({ length: 50_000 }, (_, i) => ({
        ...entry,
        name: `p${String(i).padStart(5, "0")}`,
      }))
    const page = await visit(await forged({ packages }))
    await shows(page, "#count", "50,000 packages")
    expect(await page.locator("#results li").count()).toBe(100)
    await page.click("#more")
    await shows(page, "#results a", "p00199")
    await page.fill("#search", "49999")
    await shows(page, "#count", "1 package found")
  })
})
