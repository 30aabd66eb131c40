import { defineConfig } from "vitest/config"

// Apart from `npm test`, because installing needs the npm registry and takes minutes.
export default defineConfig({
  test: { include: ["test/packaging/*_check.ts"], testTimeout: 600_000, hookTimeout: 600_000 },
})
