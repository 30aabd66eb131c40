import { thrown } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { describe, expect, it } from "vitest"
import { normaliseBaseUrl, resolveUrl } from "./url.ts"

const at = (base) => ({ base, document: `${base}/index/active.json` })
const REMOTE = at("https://pkgs.test/peios")

describe("resolveUrl", () => {
  it.each([
    ["/p/a.peipkg", "https://pkgs.test/peios/p/a.peipkg"],
    ["//other.test/a", "https://pkgs.test/peios//other.test/a"],
    ["a.sig", "https://pkgs.test/peios/index/a.sig"],
    ["../p/a", "https://pkgs.test/peios/p/a"],
    ["https://cdn.test/a?sig=x+y", "https://cdn.test/a?sig=x+y"],
    ["/p/libstdc++/1%2B2", "https://pkgs.test/peios/p/libstdc%2B%2B/1%2B2"],
    ["oci://registry.test/chunks", "oci://registry.test/chunks"],
  ])("resolves %s", (reference, url) => {
    expect(resolveUrl(reference, REMOTE)).toBe(url)
    expect(resolveUrl(url, REMOTE)).toBe(url)
  })

  it("keeps credentials for relative references only", () => {
    const secret = at("https://me:pw@pkgs.test")
    expect(resolveUrl("a", secret)).toBe("https://me:pw@pkgs.test/index/a")
    expect(resolveUrl("https://cdn.test/a", secret)).toBe("https://cdn.test/a")
  })

  it("lets a local repository point anywhere", () => {
    expect(resolveUrl("/p/a+b", at("file:///repo"))).toBe("file:///repo/p/a+b")
    expect(resolveUrl("http://cdn.test/a", at("file:///repo"))).toBe("http://cdn.test/a")
  })

  it.each([
    ["file:///repo/a", REMOTE, "url-refused"],
    [" FILE:///repo/a", REMOTE, "url-refused"],
    ["file:///repo/a", at("vault://site"), "url-refused"],
    ["/a", { base: "file:///repo", document: REMOTE.document }, "url-refused"],
    ["http://pkgs.test/a", REMOTE, "url-refused"],
    ["", REMOTE, "url-invalid"],
    ["a\nb", REMOTE, "url-invalid"],
    ["\\\\other.test\\a", REMOTE, "url-invalid"],
    ["https://[", REMOTE, "url-invalid"],
  ])("refuses %j", (reference, place, code) => {
    expect(thrown(() => resolveUrl(reference, place)).code).toBe(code)
  })
})

describe("normaliseBaseUrl", () => {
  it.each([
    ["HTTPS://Pkgs.test:443/", "https://pkgs.test"],
    [" https://me:pw@pkgs.test/a// ", "https://me:pw@pkgs.test/a"],
    ["/srv/my repo#1/", "file:///srv/my%20repo%231"],
    ["repo", new URL("repo", `file://${process.cwd()}/`).href],
    ["/", "file://"],
    ["vault://site/", "vault://site"],
  ])("reads %j", (text, url) => {
    expect(normaliseBaseUrl(text)).toBe(url)
    expect(normaliseBaseUrl(url)).toBe(url)
  })

  it.each([
    "",
    "pkgs.test:8000",
    "https://",
    "https://a.test/?x",
    "https://a.test/#",
    "file://srv/a",
  ])("refuses %j", (text) => expect(thrown(() => normaliseBaseUrl(text)).code).toBe("url-invalid"))

  it("hides the password of a malformed URL", () => {
    expect(thrown(() => normaliseBaseUrl("https://me:sec/ret@a.test")).message).not.toMatch(
      /sec|ret/,
    )
  })
})

it("gives only typed errors for mutated URLs", () => {
  const samples = ["https://me:pw@pkgs.test:8/a+b?c#d", "/p/a%2B", "../x", "file:///srv/repo"]
  for (const parse of [normaliseBaseUrl, (text) => resolveUrl(text, REMOTE)]) {
    const { accepted, refused } = fuzz(samples, (bytes) => parse(String(bytes)))
    expect(Math.min(accepted, refused)).toBeGreaterThan(100)
  }
})
