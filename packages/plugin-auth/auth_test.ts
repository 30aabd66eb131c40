import { readFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { tool } from "@peipkg/test/needs"
import { startNginx } from "@peipkg/test/nginx"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { createCertificate, serve } from "@peipkg/test/servers"
import { startTinyproxy } from "@peipkg/test/tinyproxy"
import { readUrl } from "@peipkg/transport/public"
import { describe, expect, test } from "vitest"
import auth from "./mod.ts"
import { rulesFor } from "./rule.ts"

const TOKEN = "hush/+1"

/** Reads a URL through the plugin, and gives the text or the error. */
function reader(rules, env = {}) {
  const directory = writeTree(scratch(), { token: `\ufeff${TOKEN}\r\n`, two: "hush\nhush" })
  const options = {
    schemes: auth({ rules }, { directory }).transports,
    env,
    allowInsecure: true,
    retries: 0,
  }
  return (url) => readUrl(url, { maxBytes: 100, ...options }).then(String, (error) => error)
}

test.each([
  ["https://repo.test/a", "https://REPO.test:443/a/b", true],
  ["https://repo.test/c++/", "https://repo.test/c%2B%2B/b", true],
  ["https://repo.test/a", "https://repo.test/ab", false],
  ["https://repo.test/a", "https://repo.test/a/..%2Fb", false],
  ["https://repo.test", "https://repo.test.other.test/", false],
  ["https://repo.test", "https://repo.test:8443/", false],
  ["https://repo.test", "http://repo.test/", false],
])("%s covers %s: %s", (prefix, url, covered) => {
  expect(rulesFor(new URL(url), [{ url: prefix }])).toHaveLength(+covered)
})

test.each([
  [{}, ({ headers }) => headers.authorization === `Bearer ${TOKEN}`],
  [{ header: "X-Key" }, ({ headers }) => headers["x-key"] === TOKEN && !headers.authorization],
  [{ query: "key" }, ({ url }) => url === `/a?b=%7E&key=${encodeURIComponent(TOKEN)}`],
])("the token goes in its place, and follows no redirect elsewhere: %j", async (place, isThere) => {
  const away = await serve((_, response) => response.writeHead(404).end())
  const home = await serve(({ url }, response) =>
    response.writeHead(302, { location: away.url + url }).end(),
  )
  const rules = [
    { url: home.url, token_env: "UNSET" },
    { url: `${home.url}/a`, token_file: "token", ...place },
  ]
  const error = await reader(rules)(`${home.url}/a?b=%7E`)
  expect(home.requests.map(isThere)).toEqual([true])
  expect(away.requests.map(({ url }) => url)).toEqual(["/a?b=%7E"])
  expect(JSON.stringify([error, away.requests[0].headers])).not.toContain("hush")
})

test.each([
  [{ token_env: "PEIPKG_TEST_UNSET" }, "the variable PEIPKG_TEST_UNSET is empty or not set"],
  [{ token_file: "absent" }, "absent: ENOENT"],
  [{ token_file: "two" }, "two must hold one line"],
])("%j is named, and nothing is sent", async (source, cause) => {
  const { url, requests } = await serve((_, response) => response.end())
  const { message } = await reader([{ url, ...source }])(url)
  expect([message, requests]).toEqual([expect.stringContaining(cause), []])
  expect(message).not.toContain("hush")
})

test.each([
  [{ url: "repo.test" }, "https:// or http:// URL"],
  [{ token: "hush" }, "is not a known key"],
  [{ token_env: "A", token_file: "b" }, "not both"],
  [{ header: "X-Key" }, "token_env or token_file"],
  [{ key: "key.pem" }, "with cert"],
])("the rule %j is refused", (fields, cause) => {
  expect(
    thrown(() => auth({ rules: [{ url: "https://repo.test", ...fields }] })).message,
  ).toContain(cause)
})

describe.skipIf(!["nginx", "tinyproxy", "openssl"].every(tool))("nginx, through tinyproxy", () => {
  test("takes a bearer token and a client certificate, each only where its rule says", async () => {
    const client = createCertificate("DNS:client.test")
    const extra = `
      ssl_client_certificate ${client.cert};
      ssl_verify_client optional;
      location /token/ { if ($http_authorization != "Bearer ${TOKEN}") { return 401; } }
      location /cert/ { if ($ssl_client_verify != SUCCESS) { return 403; } }
      location /who { return 200 "$ssl_client_verify $http_authorization"; }`
    const site = writeTree(scratch(), { "token/a": "by token", "cert/a": "by certificate" })
    const [{ https, env }, proxy] = [await startNginx(site, { extra }), await startTinyproxy()]
    const trust = { url: https, ca: env.SSL_CERT_FILE }
    const through = (...rules) => reader(rules, { https_proxy: proxy.url })

    const read = through(
      trust,
      { url: `${https}/token`, token_file: "token" },
      { url: `${https}/cert`, ...client },
    )
    expect(await read(`${https}/token/a`)).toBe("by token")
    expect(await read(`${https}/cert/a`)).toBe("by certificate")
    expect(await read(`${https}/who`)).toBe("NONE ")
    expect(proxy.requests()).toEqual(Array(3).fill(`CONNECT ${new URL(https).host}`))

    for (const path of ["token", "cert"])
      expect((await through(trust)(`${https}/${path}/a`)).code).toBe("url-unauthorised")
    expect((await through({ url: https, ...client })(`${https}/cert/a`)).code).toBe("tls-failed")
    const other = createCertificate().key
    const mismatched = await through({ ...trust, cert: client.cert, key: other })(`${https}/cert/a`)
    expect(mismatched).toMatchObject({
      code: "tls-failed",
      hint: expect.stringContaining("certificate's own"),
    })
    expect(JSON.stringify(mismatched)).not.toContain(readFileSync(other, "utf8").split("\n")[1])
  })
})
