/** The packages that stand alone, as `peipkg/NAME`. Each one's `public.ts` is what it promises. */
export const STANDALONE = [
  "format",
  "crypto",
  "trust",
  "transport",
  "index",
  "audit",
  "store",
  "install",
  "resolve",
  "chunks",
] as const

/** Every name that a user may import, with its source. The build and the script loader follow it. */
export const ENTRIES: Readonly<Record<string, string>> = {
  peipkg: "packages/sdk/mod.ts",
  "peipkg/effect": "packages/sdk/effect.ts",
  "peipkg/contracts": "packages/sdk/contracts.ts",
  "peipkg/testing": "packages/testing/mod.ts",
  "peipkg/fake-kacs": "apps/fake-kacs/mod.ts",
  "peipkg/plugins/auth": "packages/plugin-auth/mod.ts",
  "peipkg/plugins/policy": "packages/plugin-policy/mod.ts",
  "peipkg/plugins/webhook": "packages/plugin-webhook/mod.ts",
  ...Object.fromEntries(STANDALONE.map((name) => [`peipkg/${name}`, `packages/${name}/public.ts`])),
}

/** What the build calls an entry, under `lib/` and without `.js`. */
export const builtName = (specifier: string): string =>
  specifier.replace(/^[^/]*\/?/, "").replaceAll("/", "-") || "sdk"
