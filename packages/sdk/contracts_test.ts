import { readFileSync, writeFileSync } from "node:fs"
import { pathToFileURL } from "node:url"
import { allSinks, jsonLinesSink } from "@peipkg/audit"
import { admin, fakeKernel, initFakeRoot } from "@peipkg/fake-kacs"
import { kmesSink } from "@peipkg/kacs/kmes"
import command from "@peipkg/plugin-command"
import pkcs11 from "@peipkg/plugin-pkcs11"
import { openSigner } from "@peipkg/signers"
import { tool } from "@peipkg/test/needs"
import { startNginx } from "@peipkg/test/nginx"
import { KEY, testKey } from "@peipkg/test/packages"
import { startRsyslog } from "@peipkg/test/rsyslog"
import { scratch } from "@peipkg/test/scratch"
import { createToken } from "@peipkg/test/softhsm"
import { fileFetcher, httpFetcher } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import {
  auditContract,
  authoriserContract,
  clockContract,
  signerContract,
  transportContract,
} from "./contracts.ts"
import { syslogSink } from "./plugins/syslog_sink.ts"

/** The checks that fail, each with its complaint. */
async function failures(checks) {
  const failed = []
  for (const { name, run } of checks)
    await run().catch((error) => failed.push(`${name}: ${error.message}`))
  return failed
}

const into = (dir, base) => (name, bytes) => (
  writeFileSync(`${dir}/${name}`, bytes),
  `${base}/${name}`
)
const emitting = (sink) => (event) => Effect.runPromise(sink.emit(event))

test("the file transport keeps the contract", async () => {
  const dir = scratch()
  expect(
    await failures(
      transportContract({ transport: fileFetcher, serve: into(dir, pathToFileURL(dir).href) }),
    ),
  ).toEqual([])
})

test.skipIf(!tool("nginx"))("the HTTP transport keeps the contract", async () => {
  const dir = scratch()
  const nginx = await startNginx(dir)
  expect(
    await failures(
      transportContract({
        transport: httpFetcher({ env: nginx.env }),
        serve: into(dir, nginx.https),
      }),
    ),
  ).toEqual([])
})

test("key files and signing commands keep the contract", async () => {
  const dir = scratch()
  writeFileSync(`${dir}/key`, KEY.seed)
  writeFileSync(
    `${dir}/sign.mjs`,
    `import { createPrivateKey, createPublicKey, sign } from "node:crypto"
    import { readFileSync } from "node:fs"
    const key = createPrivateKey({ format: "der", type: "pkcs8", key: Buffer.from("302e020100300506032b657004220420${KEY.seed.toString("hex")}", "hex") })
    process.stdout.write(process.argv[2] === "sign" ? sign(null, readFileSync(0), key) : createPublicKey(key).export({ type: "spki", format: "pem" }))`,
  )
  for (const key of [`${dir}/key`, `command:${process.execPath}?arg=${dir}/sign.mjs`]) {
    expect(
      await failures(signerContract({ signer: () => openSigner(key, command.signers) })),
    ).toEqual([])
  }
})

test.skipIf(!tool("softhsm2-util"))("PKCS#11 keeps the contract", async () => {
  const { uri } = createToken()
  expect(await failures(signerContract({ signer: () => openSigner(uri, pkcs11.signers) }))).toEqual(
    [],
  )
})

test("the JSON Lines, combined and KMES sinks keep the contract", async () => {
  const root = scratch()
  const file = jsonLinesSink((line) => writeFileSync(`${root}/log`, line, { flag: "a" }))
  const lines = () =>
    readFileSync(`${root}/log`, { encoding: "utf8", flag: "a+" })
      .split("\n")
      .slice(0, -1)
      .map(JSON.parse)
  initFakeRoot(root)
  const kernel = fakeKernel({ root, token: admin })
  expect(
    await failures(auditContract({ audit: emitting(allSinks([file])), received: lines })),
  ).toEqual([])
  expect(
    await failures(
      auditContract({ audit: emitting(kmesSink(kernel)), received: () => kernel.events() }),
    ),
  ).toEqual([])
})

test.skipIf(!tool("rsyslogd"))("the syslog sink keeps the contract", async () => {
  const rsyslog = await startRsyslog()
  let sent = 0
  const audit = (event) => (sent++, emitting(syslogSink(rsyslog.udp))(event))
  const received = async () =>
    (await rsyslog.received(({ length }) => length >= sent)).map(({ text }) => JSON.parse(text))
  expect(await failures(auditContract({ audit, received }))).toEqual([])
})

test("the contracts catch ports that misbehave, and pass plain ones", async () => {
  const [files, kept] = [new Map(), []]
  const serve = (name, bytes) => (files.set(`/${name}`, bytes), `x://host/${name}`)
  const counts = [
    transportContract({
      serve,
      transport: async (url, { offset }) => new Response(files.get(url.pathname)?.subarray(offset)),
    }),
    signerContract({ signer: () => ({ publicKey: KEY.publicKey, sign: testKey(2).sign }) }),
    auditContract({
      audit: (event) => kept.push({ ...event, reason: event.reason.split("\n")[0] }),
      received: () => kept,
    }),
    authoriserContract({ authoriser: ({ kind }) => kind !== "unsigned" }),
    authoriserContract({ authoriser: ({ kind }) => kind === "stale" }),
    clockContract({ clock: () => new Date(0) }),
    clockContract({ clock: () => new Date("2027-01-01") }),
  ].map(async (checks) => (await failures(checks)).length)
  expect(await Promise.all(counts)).toEqual([3, 2, 1, 1, 0, 1, 0])
})
