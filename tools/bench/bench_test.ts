import { succeed } from "@peipkg/test/command"
import { tool } from "@peipkg/test/needs"
import { expect, test } from "vitest"

// This shows that the benchmark works. It judges no figure.
test.skipIf(!["dpkg-deb", "pacman", "zstd", "time"].every(tool))(
  "the benchmark runs on a tiny corpus",
  async () => {
    const report = await succeed(process.execPath, [`${import.meta.dirname}/main.ts`, "--tiny"])
    for (const row of [
      "Install: dpkg",
      "Upgrade against install",
      "verify against sha256sum",
      "Plan of 5,000",
      "100,000 entries",
      "3 GiB: pack",
      "Slowest refusal",
    ]) {
      expect(report).toMatch(new RegExp(`^\\| ${row}.*\\| \\d`, "m"))
    }
  },
)
