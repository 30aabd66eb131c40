import { cpSync } from "node:fs"
import { build } from "esbuild"

/** The page as it will lie in a repository: `index.html`, and the rest in `catalogue/`. */
export async function buildCatalogue(outdir: string): Promise<void> {
  await build({
    entryPoints: ["page.ts", "worker.ts", "style.css"].map((file) => `apps/catalogue/${file}`),
    outdir: `${outdir}/catalogue`,
    bundle: true,
    minify: true,
    platform: "browser",
    format: "esm",
    target: "es2022",
    logLevel: "warning",
  })
  cpSync("apps/catalogue/index.html", `${outdir}/index.html`)
}
