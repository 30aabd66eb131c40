import { readFileSync } from "node:fs"
import { join } from "node:path"
import { text } from "node:stream/consumers"
import { tool } from "@peipkg/test/needs"
import { sha256 } from "@peipkg/test/packages"
import { createCertificate, serve } from "@peipkg/test/servers"
import { failedTransfer, transfer } from "@peipkg/test/transfers"
import { describe, expect, it } from "vitest"
import { downloading, expectContent, filledStore, uploading } from "../chunks/testing/fixtures.ts"
import { parseChallenges } from "./challenge.ts"
import { manifestsOf } from "./manifest.ts"

const allowInsecure = true
const challenge = (response, header) =>
  response.writeHead(401, { "www-authenticate": header }).end()
const storeAt = ({ host }) => `oci://me:pw@${host}/chunks`
const authorizations = ({ requests }) => new Set(requests.map((it) => it.headers.authorization))

it("reads several challenges, with commas and escapes in their values", () => {
  const header =
    'Basic realm="a, \\"b\\"", BEARER Realm="https://t/x?a=b",scope="r:n:pull,push", x=y'
  const parsed = [...parseChallenges(header)].map(([name, it]) => [name, Object.fromEntries(it)])
  expect(parsed).toEqual([
    ["basic", { realm: 'a, "b"' }],
    ["bearer", { realm: "https://t/x?a=b", scope: "r:n:pull,push", x: "y" }],
  ])
})

it("spreads many chunks over manifests with distinct, valid tags", () => {
  const chunks = Array.from({ length: 2001 }, (_, i) => ({ hash: sha256(String(i)), size: 34 }))
  const manifests = manifestsOf("c++".repeat(40), chunks)
  const layers = manifests.flatMap((it) => JSON.parse(it.pieces()[0]).layers)
  expect(layers.map(({ digest }) => digest)).toEqual(chunks.map(({ hash }) => `sha256:${hash}`))
  expect(new Set(manifests.map(({ tag }) => tag)).size).toBe(3)
  for (const { tag } of manifests) expect(tag).toMatch(/^\w[\w.-]{0,127}$/)
})

it("renews an expired token, and follows a blob to storage without it", async () => {
  const { dir, chunks } = await filledStore()
  const storage = await serve(({ url }, response) => response.end(readFileSync(join(dir, url))))
  const tokens = await serve((_, response, count) => response.end(`{"access_token":"t${count}"}`))
  let valid = 1
  const registry = await serve(({ url, headers }, response) => {
    if (headers.authorization !== `Bearer t${valid}`) {
      return challenge(response, `Bearer realm="${tokens.url}"`)
    }
    valid++
    response.writeHead(307, { location: `${storage.url}/${url.slice(-64)}` }).end()
  })
  const download = downloading(chunks, [storeAt(registry)], { allowInsecure, concurrency: 1 })
  expect(await expectContent(download)).toEqual([])
  expect([tokens.requests.length, authorizations(storage)]).toEqual([3, new Set([undefined])])
})

it("uploads where it is told, without credentials, and starts again after a failure", async () => {
  const storage = await serve(async (request, response, count) => {
    await text(request)
    response.writeHead(count === 1 ? 503 : 201).end()
  })
  const registry = await serve(({ method, headers }, response, count) => {
    if (headers.authorization === undefined) return challenge(response, "Basic")
    const location = `${storage.url}/${count}?state=a%20b~`
    response.writeHead(method === "POST" ? 202 : 201, { location }).end()
  })
  const options = { allowInsecure, chunkSize: Infinity }
  const [{ hash }] = await transfer(uploading([storeAt(registry)], options))
  expect(storage.requests.slice(0, 2).map(({ url }) => url)).toEqual(
    [3, 4].map((count) => `/${count}?state=a%20b~&digest=sha256:${hash}`),
  )
  expect(authorizations(storage)).toEqual(new Set([undefined]))
})

it.each([
  ["is no registry", (response) => response.writeHead(404).end()],
  ["gives no upload address", (response) => response.writeHead(202).end()],
  ["names no token server", (response) => challenge(response, "Bearer")],
  [
    "gives no token",
    (response, { url }) =>
      url.startsWith("/token")
        ? response.end("null")
        : challenge(response, 'Bearer realm="/token"'),
  ],
])("says so if a server %s", async (_, handle) => {
  const server = await serve((request, response) => handle(response, request))
  const error = await failedTransfer(uploading([storeAt(server)], { allowInsecure }))
  expect(error.code).toBe("registry-invalid")
})

it.each([
  [400, "chunk-upload-refused"],
  [403, "registry-unauthorised"],
  [415, "http-status"],
])("gives the reason for which a manifest is refused with %i", async (status, code) => {
  const errors = [{ code: "MANIFEST_INVALID", message: "unknown\nartifact type" }]
  const registry = await serve(async (request, response) => {
    await text(request)
    if (request.url.includes("/manifests/"))
      response.writeHead(status).end(JSON.stringify({ errors }))
    else response.writeHead(request.method === "POST" ? 202 : 201, { location: "/up" }).end()
  })
  expect(await failedTransfer(uploading([storeAt(registry)], { allowInsecure }))).toMatchObject({
    code,
    message: expect.stringMatching(/: MANIFEST_INVALID: unknown artifact type$/),
  })
})

it("answers no challenge from where a blob was redirected", async () => {
  const tokens = await serve((_, response) => response.end('{"token":"t"}'))
  const storage = await serve((_, response) => challenge(response, `Bearer realm="${tokens.url}"`))
  const registry = await serve(({ url }, response) =>
    response.writeHead(url === "/v2/" ? 200 : 307, { location: storage.url }).end(),
  )
  const { chunks } = await filledStore()
  const { code } = await failedTransfer(
    downloading(chunks, [storeAt(registry)], { allowInsecure }).effect,
  )
  expect([code, tokens.requests]).toEqual(["chunk-missing", []])
})

describe.skipIf(!tool("openssl"))("over TLS, even where plain HTTP is allowed", () => {
  it("sends no password to a plain token server, and does not get round a certificate", async () => {
    const [certificate, tokens] = [
      createCertificate(),
      await serve((_, response) => response.end()),
    ]
    const handle = (_, response) => challenge(response, `Bearer realm="${tokens.url}"`)
    const upload = uploading([storeAt(await serve(handle, { certificate }))], { allowInsecure })
    const error = await failedTransfer(upload, { env: { SSL_CERT_FILE: certificate.cert } })
    expect([error.code, tokens.requests]).toEqual(["url-refused", []])
    expect((await failedTransfer(upload)).code).toBe("tls-failed")
  })
})
