import { globSync, readFileSync } from "node:fs"
import { basename, dirname, join } from "node:path"
import { defineConfig, type OxlintOverride } from "oxlint"
import { STANDALONE } from "./packages/sdk/entries.ts"

const manifests = globSync("{packages,apps}/*/package.json", { cwd: import.meta.dirname })
const folders = manifests.map((manifest) => basename(dirname(manifest))).join("|")

/** All that an outsider's plugin could import of ours: the interface, and what stands alone. */
const PUBLIC = ["@peipkg/plugin-api", ...STANDALONE.map((name) => `@peipkg/${name}/public`)]

/** A package may import only the workspace packages that its own package.json lists. */
function importRule(manifest: string): OxlintOverride {
  const text = readFileSync(join(import.meta.dirname, manifest), "utf8")
  const { dependencies = {} } = JSON.parse(text) as { dependencies?: Record<string, string> }
  const allowed = Object.keys(dependencies).flatMap((name) => [`!${name}`, `!${name}/**`])
  const patterns = [
    { group: ["@peipkg/**", ...allowed], message: `Not a dependency in ${manifest}.` },
    { regex: `^(\\.\\./)+(packages|apps|${folders})/`, message: "Import a package by its name." },
    { regex: "^effect$", message: "Import effect/<Module>: the barrel slows every start." },
  ]
  if (/^packages\/plugin-(?!api\/)/.test(manifest)) {
    patterns.push({
      group: ["@peipkg/*", "@peipkg/*/*", ...PUBLIC.map((name) => `!${name}`)],
      message: "A plugin imports only what an outsider's could.",
    })
  }
  return {
    files: [`${dirname(manifest)}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  }
}

export default defineConfig({
  plugins: ["typescript", "import", "oxc"],
  categories: { correctness: "error" },
  rules: {
    eqeqeq: "error",
    "import/no-cycle": ["error", { ignoreTypes: false }],
    "typescript/no-explicit-any": "error",
    "typescript/explicit-module-boundary-types": "error",
  },
  overrides: [
    ...manifests.map(importRule),
    {
      files: ["**/*_test.ts", "**/testing/**", "test/**"],
      rules: { "no-restricted-imports": "off", "typescript/explicit-module-boundary-types": "off" },
    },
  ],
})
