import { existsSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { tool } from "@peipkg/test/needs"
import { sha256 } from "@peipkg/test/packages"
import { LOGIN, startRegistry } from "@peipkg/test/registry"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { failedTransfer, transfer } from "@peipkg/test/transfers"
import * as Effect from "effect/Effect"
import { describe, expect, it } from "vitest"
import { checkChunks } from "../chunks/mod.ts"
import { openStore } from "../chunks/open_store.ts"
import { corrupt, downloading, expectContent, uploading } from "../chunks/testing/fixtures.ts"

const putting = (store, hash, text) =>
  Effect.flatMap(openStore(store, false), ({ writer }) =>
    writer.put({ hash, size: text.length, pieces: () => [Buffer.from(text)] }),
  )

describe.skipIf(!["docker-registry", "openssl", "htpasswd"].every(tool))("docker-registry", () => {
  it("keeps every upload's chunks through a garbage collection", async () => {
    const { store, env, blobPath, collectGarbage } = await startRegistry()
    const uploads = [await transfer(uploading([store]), { env })]
    uploads.push(await transfer(uploading([store]), { env }))
    await transfer(putting(store, sha256("loose"), "loose"), { env })
    expect(existsSync(blobPath(sha256("loose")))).toBe(true)
    collectGarbage()
    expect(existsSync(blobPath(sha256("loose")))).toBe(false)
    for (const chunks of uploads) await expectContent(downloading(chunks, [store]), { env })
  })

  it("refuses a chunk whose hash is wrong", async () => {
    const { store, env, blobPath } = await startRegistry()
    const { code } = await failedTransfer(putting(store, sha256("plum"), "pear"), { env })
    expect([code, existsSync(blobPath(sha256("plum")))]).toEqual(["chunk-upload-refused", false])
  })

  it("shares the work with a directory, and resumes", async () => {
    const [{ store, env, blobPath }, dir] = [await startRegistry(), scratch()]
    const chunks = await transfer(uploading([store, dir]), { env })
    corrupt(blobPath(chunks[0].hash))
    rmSync(blobPath(chunks[1].hash))
    rmSync(join(dir, chunks[2].hash))
    const first = downloading(chunks, [store, dir])
    expect(await expectContent(first, { env })).toEqual([expect.stringContaining("corrupt copy")])

    const partial = first.cached.get(chunks[2].hash)
    partial.bytes = partial.bytes.subarray(0, 100)
    await expectContent(downloading(chunks, [store], { cached: first.cached }), { env })
    const faults = await transfer(checkChunks({ chunks, store, allowInsecure: false }), { env })
    expect(faults.map(({ problem }) => problem)).toEqual(["corrupt", "missing"])
  })

  it("is used over plain HTTP only with leave", async () => {
    const { store } = await startRegistry({ tls: false })
    expect((await failedTransfer(uploading([store]))).code).toBe("insecure-transport")
    const chunks = await transfer(uploading([store], { allowInsecure: true }))
    await expectContent(downloading(chunks, [store], { allowInsecure: true }))
    expect((await failedTransfer(downloading(chunks, [store]).effect)).message).toMatch(
      /plain HTTP/,
    )
  })

  it("takes a password from the URL, or from the environment if it is meant", async () => {
    const { store, env, loginEnv } = await startRegistry({ auth: "htpasswd" })
    const chunks = await transfer(uploading([store]), { env: loginEnv })
    const as = (password) =>
      store.replace("//", `//${LOGIN.username}:${encodeURIComponent(password)}@`)
    await expectContent(downloading(chunks, [as(LOGIN.password)]), { env })

    for (const PEIPKG_OCI_HOST of [undefined, "127.0.0.1", "other.test"]) {
      const error = await failedTransfer(uploading([store]), {
        env: { ...loginEnv, PEIPKG_OCI_HOST },
      })
      expect(error.message).toMatch(
        /refused writing to site\/chunks without credentials: UNAUTHORIZED/,
      )
    }
    const wrong = await failedTransfer(uploading([as("hush")]), { env })
    expect([wrong.code, /hush/.test(JSON.stringify(wrong))]).toEqual([
      "registry-unauthorised",
      false,
    ])
  })

  it("takes a login from Docker's configuration, for that registry only", async () => {
    const { store, host, env } = await startRegistry({ auth: "htpasswd" })
    const auth = btoa(`${LOGIN.username}:${LOGIN.password}`)
    const answer = JSON.stringify({ Username: LOGIN.username, Secret: LOGIN.password })
    const configured = (config) => {
      const HOME = writeTree(scratch(), { ".docker/config.json": JSON.stringify(config) })
      const helper = `#!/bin/sh\nread server; [ "$server" = ${host} ] && echo '${answer}'`
      writeFileSync(`${HOME}/docker-credential-site`, helper, { mode: 0o755 })
      return { env: { ...env, HOME, PATH: HOME } }
    }
    const chunks = await transfer(uploading([store]), configured({ auths: { [host]: { auth } } }))
    for (const config of [{ auths: { [`https://${host}/v1/`]: LOGIN } }, { credsStore: "site" }]) {
      await expectContent(downloading(chunks, [store]), configured(config))
    }
    const other = configured({ auths: { "127.0.0.1": { auth } }, credsStore: "absent" })
    expect((await failedTransfer(uploading([store]), other)).message).toContain(
      "without credentials",
    )
  })

  it("takes one token for a whole transfer, with or without a login", async () => {
    const { store, env, loginEnv, tokenRequests } = await startRegistry({ auth: "token" })
    const chunks = await transfer(uploading([store]), { env: loginEnv })
    await expectContent(downloading(chunks, [store]), { env })
    expect(tokenRequests.map(({ url }) => decodeURIComponent(url))).toEqual([
      "/token?service=registry&scope=repository:site/chunks:pull,push",
      "/token?service=registry&scope=repository:site/chunks:pull",
    ])
    for (const variables of [env, { ...loginEnv, PEIPKG_OCI_PASSWORD: "wrong" }]) {
      const error = await failedTransfer(uploading([store]), { env: variables })
      expect(error.code).toBe("registry-unauthorised")
    }
  })
})
