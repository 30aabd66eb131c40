import { defineConfig } from "vitest/config"

/** The checks that are too slow for `npm test`, or need a registry. `.ci/run` runs them. */
export default defineConfig({
  test: {
    include: ["{packages,apps,tools,test}/**/*_slow_test.ts"],
    exclude: ["**/node_modules/**", "**/dist/**", "apps/fake-kacs/access_slow_test.ts"],
    setupFiles: ["test/support/own_home.ts"],
    maxWorkers: 2,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
})
