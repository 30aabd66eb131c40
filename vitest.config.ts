import { defineConfig } from "vitest/config"

export default defineConfig({
  test: {
    include: ["{packages,apps,tools,test}/**/*_test.ts"],
    exclude: ["**/node_modules/**", "**/dist/**", "**/*_slow_test.ts"],
    setupFiles: ["test/support/own_home.ts"],
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
})
