import type { KnipConfig } from "knip"
import { ENTRIES } from "./packages/sdk/entries.ts"

const TESTS = ["**/*_test.ts"]

/** What users import may be unused here. Any other export needs a user in the workspace. */
export default {
  includeEntryExports: true,
  ignoreIssues: Object.fromEntries(
    [
      ...Object.values(ENTRIES),
      "**/start.ts",
      "**/*.config.ts",
      "docs/**",
      "tools/build/load.ts",
      "packages/*/portable.ts",
    ].map((file) => [file, ["exports", "types"]]),
  ),
  ignoreExportsUsedInFile: { interface: true, type: true },
  // Tests run the system's own programs, and these two by their paths.
  exclude: ["binaries", "unresolved"],
  ignoreDependencies: ["@arethetypeswrong/cli", "publint", "smol-toml"],
  workspaces: {
    ".": { entry: ["*.config.ts", "docs/examples/**/*.ts"] },
    "packages/*": { entry: [...TESTS, "**/worker.ts"] },
    "apps/*": { entry: [...TESTS, "start.ts", "page.ts", "worker.ts"] },
    tools: {
      entry: [
        ...TESTS,
        "*.ts",
        "build/{build,pack_all,load,warm_up}.ts",
        "bench/{main,bomb_server,slow_link}.ts",
      ],
    },
    test: { entry: [...TESTS, "*.config.ts"] },
  },
} satisfies KnipConfig
