import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { proxyFor } from "./proxy.ts"

test.each([
  ["repo.test", "https://repo.test", true],
  ["a.test, .Repo.Test", "https://www.repo.test.", true],
  ["repo.test", "https://myrepo.test", false],
  ["*.repo.test", "https://repo.test", false],
  ["*.repo.test", "https://a.repo.test", true],
  ["a.test,*", "http://b.test", true],
  ["repo.test:443", "https://repo.test", true],
  ["repo.test:8443", "https://repo.test", false],
  ["::1", "https://[::1]:8443", true],
  ["[::1]:8443", "https://[::1]:8443", true],
  ["10.0.0.0/8", "https://10.1.2.3", true],
  ["10.0.0.0/8 10.0.0.0/99 x/1", "https://11.1.2.3", false],
  ["fd00::/8", "https://[fd12::1]", true],
])("no_proxy=%s and %s: direct is %s, even past a SOCKS proxy", (no_proxy, url, direct) => {
  const through = (all_proxy) => proxyFor(new URL(url), { all_proxy, no_proxy })
  expect(through("proxy.test:3128")?.host).toBe(direct ? undefined : "proxy.test:3128")
  if (direct) expect(through("socks5://proxy.test")).toBeUndefined()
  else expect(thrown(() => through("socks5://proxy.test")).hint).toContain("SOCKS")
})
