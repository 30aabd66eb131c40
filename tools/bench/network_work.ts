import { spawn } from "node:child_process"
import { once as event } from "node:events"
import { existsSync, globSync, mkdirSync, writeFileSync } from "node:fs"
import { type AddressInfo, createServer } from "node:net"
import { join } from "node:path"
import { setTimeout } from "node:timers/promises"
import { Worker } from "node:worker_threads"
import type { Publisher } from "./inputs.ts"
import { type Bench, PEIPKG, race, sh } from "./measure.ts"
import { publishedCorpus } from "./published_corpus.ts"
import type { Section } from "./report.ts"

async function freePort(): Promise<number> {
  await using probe = createServer().listen(0, "127.0.0.1")
  await event(probe, "listening")
  return (probe.address() as AddressInfo).port
}

async function startNginx(at: string, root: string, port: number): Promise<Disposable> {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${kind};`,
  )
  mkdirSync(at, { recursive: true })
  writeFileSync(
    join(at, "nginx.conf"),
    `daemon off; master_process off; pid pid; events {}
    http { ${temporary.join(" ")} access_log off; sendfile on; server { listen 127.0.0.1:${port}; root "${root}"; } }`,
  )
  const nginx = spawn("/usr/sbin/nginx", ["-p", at, "-c", "nginx.conf", "-e", "stderr"], {
    stdio: "inherit",
  })
  while (!existsSync(join(at, "pid"))) {
    if (nginx.exitCode !== null) throw new Error("nginx did not start")
    await setTimeout(20)
  }
  return nginx
}

export async function networkSection(bench: Bench, by: Publisher): Promise<Section> {
  const [corpus, port] = [await publishedCorpus(bench, by, "large"), await freePort()]
  using _nginx = await startNginx(join(bench.dir, "runs/nginx"), corpus.repo, port)
  await using link = new Worker(join(import.meta.dirname, "slow_link.ts"), {
    workerData: { port, rate: 50e6 },
  })
  const base = `http://127.0.0.1:${((await event(link, "message")) as [number])[0]}`
  const urls = globSync("p/**/*.peipkg", { cwd: corpus.repo }).map((path) => `${base}/${path}`)
  const figures = race(bench, {
    "50 MB/s link: install": {
      ...corpus.install(),
      prepare: (root: string) =>
        sh([
          PEIPKG,
          "--root",
          root,
          "repo",
          "add",
          "bench",
          base,
          "--anchor",
          by.fingerprint,
          "--insecure",
        ]),
    },
    "50 MB/s link: curl alone": {
      command: () => [
        "curl",
        "-fsSg",
        "--noproxy",
        "*",
        "-Z",
        "--parallel-max",
        "4",
        ...urls.flatMap((url) => [url, "-o", "/dev/null"]),
      ],
    },
    "50 MB/s link: a local install, beside them": corpus.install(),
  })
  const beyond =
    figures["50 MB/s link: install"].seconds - figures["50 MB/s link: curl alone"].seconds
  const value = beyond / figures["50 MB/s link: a local install, beside them"].seconds
  return {
    figures,
    targets: [
      {
        what: "Install over a link, less the download, against local",
        value,
        most: 0.7,
        unit: "×",
      },
    ],
  }
}
