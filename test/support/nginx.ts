import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { scratch } from "./scratch.ts"
import { createCertificate, freePorts, startDaemon } from "./servers.ts"

const TEMPORARY = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]

/**
 * Serves `root` with nginx and gzip until the test ends. `extra` goes into the server block, and `http` before it. Gives
 * its `https` and `http` URLs, the `env` that trusts its certificate, and `log()`, with a line
 * `status path encoding range` for each request.
 */
export async function startNginx(
  root,
  { extra = "", http = "", certificate = createCertificate() } = {},
) {
  const dir = scratch()
  const [config, log, pid] = ["nginx.conf", "access.log", "pid"].map((name) => join(dir, name))
  const [secure, plain] = await freePorts(2)
  writeFileSync(
    config,
    `daemon off;
    master_process off;
    pid ${pid};
    events {}
    http {
      ${TEMPORARY.map((kind) => `${kind}_temp_path ${join(dir, kind)};`).join("\n")}
      log_format brief "$status $request_uri $sent_http_content_encoding $http_range";
      access_log ${log} brief;
      types { application/json json; }
      default_type application/octet-stream;
      gzip on;
      gzip_types *;
      ${http}
      server {
        listen 127.0.0.1:${secure} ssl;
        listen 127.0.0.1:${plain};
        ssl_certificate ${certificate.cert};
        ssl_certificate_key ${certificate.key};
        root "${root}";
        ${extra}
      }
    }`,
  )
  // The pid file is written once the ports are open.
  const args = ["-p", dir, "-c", config, "-e", "stderr"]
  const { stop } = await startDaemon("nginx", args, () => existsSync(pid))
  return {
    https: `https://127.0.0.1:${secure}`,
    http: `http://127.0.0.1:${plain}`,
    env: { SSL_CERT_FILE: certificate.cert },
    log: () => readFileSync(log, "utf8").split("\n").slice(0, -1),
    stop,
  }
}
