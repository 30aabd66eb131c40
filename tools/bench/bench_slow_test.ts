import { succeed } from "@peipkg/test/command"
import { tool } from "@peipkg/test/needs"
import { expect, test } from "vitest"

// This shows that the benchmark works. It judges no figure.
test.skipIf(!["dpkg-deb", "pacman", "zstd", "openssl", "time", "nginx", "curl"].every(tool))(
  "the benchmark runs on a tiny corpus",
  async () => {
    const report = await succeed(process.execPath, [`${import.meta.dirname}/main.ts`, "--tiny"])
    for (const row of [
      "Others: dpkg",
      "Even corpus: two passes",
      "Compose against install",
      "Install over a link",
      "Upgrade against install",
      "verify against sha256sum",
      "Upgrade of 50,000",
      "100,000 entries",
      "3 GiB: install",
      "Pack, against",
      "Slowest refusal",
    ]) {
      expect(report).toMatch(new RegExp(`^\\| ${row}.*\\| \\d`, "m"))
    }
  },
)
