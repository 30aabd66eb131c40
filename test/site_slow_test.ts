import { once } from "node:events"
import { readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { text } from "node:stream/consumers"
import { testRepository } from "@peipkg/testing"
import { expect, onTestFinished, test } from "vitest"
import { PEIPKG, run, until } from "./support/command.ts"
import { tool } from "./support/needs.ts"
import { startNginx } from "./support/nginx.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { createCertificate, freePorts, serve } from "./support/servers.ts"
import { startTinyproxy } from "./support/tinyproxy.ts"
import { pkg } from "./support/world.ts"

/** The command on a new root, under a host.toml with these files beside it. */
function host(files, variables = {}) {
  const dir = writeTree(scratch(), files)
  const env = { PATH: process.env.PATH, PEIPKG_HOST_CONFIG: `${dir}/host.toml`, ...variables }
  const peipkg = (...args) => run(PEIPKG, ["--root", `${dir}/root`, ...args], { env })
  const logged = () =>
    readFileSync(`${dir}/root/var/log/peipkg/audit.jsonl`, "utf8")
      .trim()
      .split("\n")
      .map(JSON.parse)
  return { dir, peipkg, logged }
}

test.skipIf(!["nginx", "tinyproxy", "openssl"].every(tool))(
  "host.toml alone gives a private repository, a deny list and a reliable feed",
  async () => {
    await using repo = await testRepository([
      pkg("aa"),
      pkg("telnet"),
      pkg("bb", undefined, { dependencies: ["telnet"] }),
    ])
    const [client, certificate] = [createCertificate("DNS:client.test"), createCertificate()]
    const extra = `
      ssl_client_certificate ${client.cert};
      ssl_verify_client on;
      if ($http_authorization != "Bearer hush") { return 401; }`
    const [nginx, proxy] = [
      await startNginx(repo.directory, { extra, certificate }),
      await startTinyproxy(),
    ]
    const feed = { up: false, got: [] }
    const collector = await serve(
      async (request, response) => {
        const event = JSON.parse(await text(request))
        if (feed.up) feed.got.push(event)
        response.writeHead(feed.up ? 200 : 502).end()
      },
      { certificate },
    )
    const [syslogPort] = await freePorts(1)
    const toml = `
      syslog = ["tcp://127.0.0.1:${syslogPort}"]
      plugins = [
        { module = "peipkg/plugins/auth", options = { rules = [
          { url = "${nginx.https}", token_file = "token", cert = "${client.cert}", key = "${client.key}", ca = "ca.pem" },
          { url = "${collector.url}", ca = "ca.pem" },
        ] } },
        { module = "peipkg/plugins/policy", options = { deny = ["telnet*"] } },
        { module = "peipkg/plugins/webhook", options = { url = "${collector.url}/in" } },
      ]`
    const files = {
      "host.toml": toml,
      token: "wrong-hush\n",
      "ca.pem": readFileSync(certificate.cert),
    }
    const { dir, peipkg, logged } = host(files, { https_proxy: proxy.url })

    const add = () => peipkg("repo", "add", "main", nginx.https, "--anchor", repo.fingerprint)
    const refused = await add()
    expect(refused.stderr).toContain("[url-unauthorised]")
    writeFileSync(`${dir}/token`, "hush\n")
    expect((await add()).code).toBe(0)
    const installed = await peipkg("install", "-y", "aa")
    expect([installed.code, installed.stderr]).toEqual([
      0,
      expect.stringMatching(/webhook: .*502; \d events wait/),
    ])
    expect((await peipkg("install", "--dry-run", "bb")).stderr).toMatch(
      /policy-refused.*telnet 1-1/,
    )

    let syslog = ""
    const receiver = createServer((socket) => socket.on("data", (bytes) => (syslog += bytes)))
    await once(receiver.listen(syslogPort, "127.0.0.1"), "listening")
    onTestFinished(() => receiver.close())
    feed.up = true
    expect(await peipkg("list")).toMatchObject({ code: 0, stderr: "" })
    expect(feed.got).toEqual(logged())
    expect(syslog.match(/(?<="id":")[^"]+/g)).toEqual(logged().map(({ id }) => id))
    expect(JSON.stringify([refused, logged()])).not.toContain("hush")
    expect(new Set(proxy.requests())).toEqual(
      new Set([nginx.https, collector.url].map((url) => `CONNECT ${new URL(url).host}`)),
    )
  },
)

test("a sink that hangs neither keeps the command alive nor, if that is killed, loses its event", async () => {
  await using repo = await testRepository([pkg("aa")])
  const hanging =
    'export default { name: "site", audit: () => new Promise(() => (console.log("hanging"), setInterval(() => {}, 1000))) }'
  const { dir, peipkg, logged } = host({
    "host.toml": 'plugins = ["site.mjs"]',
    "site.mjs": hanging,
  })
  const added = await peipkg("repo", "add", "main", repo.url, "--anchor", repo.fingerprint)
  expect([added.code, added.stderr]).toEqual([
    0,
    expect.stringContaining("no answer in 10 seconds"),
  ])

  const installing = peipkg("install", "-y", "aa")
  await until(() => installing.output.stdout.includes("hanging"))
  installing.child.kill("SIGKILL")
  await installing
  writeFileSync(
    `${dir}/site.mjs`,
    'export default { name: "site", audit: ({ type }) => console.error(type) }',
  )
  expect((await peipkg("list")).stderr).toBe(`${logged()[0].type}\npeipkg.install\n`)
})

test("a plugin loads by its npm name and adds a verb; a broken one is reported with its file and line", async () => {
  const { dir, peipkg } = host({
    "host.toml": 'plugins = [{ module = "@site/plugin", options = { word = "plum" } }]',
    "node_modules/@site/plugin/package.json":
      '{ "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/@site/plugin/main.js":
      'export default ({ word }) => ({ name: "site", commands: { say: { summary: "Says a word", run: (_, args) => console.log(word, args) } } })',
    "syntax.mjs": "export default {\n  name: 1 1,\n}",
    "throws.ts": "interface A {\n  a: 1\n}\nthrow new Error('early')",
    "imports.mjs": '\nimport "absent-library"',
    "outer.mjs": 'import "./syntax.mjs"',
    "stuck.mjs": 'export default { name: "s", approve: () => new Promise(() => {}) }',
    "member.mjs": 'export default {\n  name: "m",\n  aprove() {},\n}',
    "hook.ts": 'export default {\n  name: "h",\n\n  approve(plan: any) { return plan.a.b },\n}',
  })
  expect((await peipkg("say", "--loud", "x")).stdout).toBe("plum [ '--loud', 'x' ]\n")
  expect((await peipkg("--help")).stdout).toMatch(/say +Says a word/)

  for (const place of [
    "syntax.mjs:2",
    "throws.ts:4",
    "imports.mjs:2",
    "member.mjs:3",
    "hook.ts:4",
  ]) {
    writeFileSync(`${dir}/host.toml`, `plugins = ["${place.split(":")[0]}"]`)
    const { code, stderr } = await peipkg("autoremove", "--dry-run")
    expect([code, stderr]).toEqual([1, expect.stringContaining(`(${dir}/${place})`)])
  }
  writeFileSync(`${dir}/host.toml`, 'plugins = ["stuck.mjs"]')
  expect(await peipkg("autoremove", "-y")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("can never settle"),
  })
  writeFileSync(`${dir}/host.toml`, 'plugins = ["outer.mjs"]')
  expect((await peipkg("recover")).stderr).toContain(`(${dir}/syntax.mjs:2)`)
  expect((await peipkg("--no-plugins", "recover")).code).toBe(0)
})
