import { chromium } from "playwright-core"
import { afterAll, onTestFinished } from "vitest"
import { tool } from "./needs.ts"

let launched

afterAll(async () => (await launched)?.close())

/** A new page in a Chromium that can reach loopback alone. Gives it with its `requests` and uncaught `faults`. */
export async function newPage(options = {}) {
  launched ??= chromium.launch({
    executablePath: tool("chromium"),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  })
  const context = await (await launched).newContext(options)
  onTestFinished(() => context.close())
  context.setDefaultTimeout(60_000)
  const [page, requests, faults] = [await context.newPage(), [], []]
  context.on("request", (request) => requests.push(request.url()))
  page.on("pageerror", (error) => faults.push(error.message))
  return Object.assign(page, { requested: requests, faults })
}

/** What nginx needs to serve a page. */
export const WEB_TYPES =
  "types { text/html html; text/css css; text/javascript js; application/json json; }"
