import { globSync, readFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { attempt } from "@peipkg/errors/effect"
import type { Operation } from "@peipkg/plan/call"
import { plainOperation } from "@peipkg/plan/operation"
import { PublishError } from "@peipkg/publish"
import { openServed, type ServedDirectory } from "@peipkg/publish/served_directory"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { SiteError } from "./errors.ts"

/** The built page: above this file when it is bundled, and at the top of the checkout when not. */
const BUILT = resolve(
  import.meta.dirname,
  import.meta.url.endsWith(".ts") ? "../../dist" : "..",
  "catalogue",
)
const [PAGE, MARK] = ["index.html", 'content="peipkg publish site"']

export interface Site {
  /** What was written, by paths from the repository's directory. */
  readonly files: readonly string[]
}

function writePage(served: ServedDirectory): Site {
  if (!served.has("repo.json"))
    throw new PublishError("not-a-repository", `${served.path} has no repo.json`)
  if (served.has(PAGE) && !Buffer.from(served.read(PAGE, 2 ** 26)).includes(MARK))
    throw new SiteError("page-exists", `${served.pathOf(PAGE)} exists, and peipkg did not write it`)
  // The page goes last, so that it never names a script that is not there yet.
  const files = [...globSync("catalogue/*", { cwd: BUILT }).sort(), PAGE]
  for (const file of files) served.write(file, readFileSync(join(BUILT, file)))
  return { files }
}

export const site = plainOperation(
  { directory: Schema.String },
  (directory: string): Operation<Site> =>
    Effect.scoped(
      Effect.flatMap(openServed(directory, "change"), (served) => attempt(() => writePage(served))),
    ),
)
