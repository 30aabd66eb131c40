/**
 * The catalogue: a static page that lies in a repository and reads its signed documents, so it is
 * always as current as they are. It shows nothing until they have verified.
 *
 * @module
 */
import { messageOf } from "@peipkg/errors"
import { printable } from "@peipkg/text"
import { ask } from "./ask.ts"
import { showVerdict } from "./dom.ts"
import { acceptFiles } from "./drop_view.ts"
import { showOverview } from "./overview_view.ts"
import { showPackage } from "./package_view.ts"
import { markChosen, startSearch } from "./results_view.ts"

try {
  showOverview(await ask("overview"))
  acceptFiles()
  addEventListener("hashchange", markChosen)
  addEventListener("hashchange", showPackage)
  await Promise.all([startSearch(), showPackage()])
} catch (error) {
  const cause = printable(messageOf(error))
  showVerdict("status", "bad", `Nothing is shown, because the repository did not verify: ${cause}`)
}
