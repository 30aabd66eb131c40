import { execFileSync } from "node:child_process"
import { expect, test } from "vitest"
import { parseListing } from "./layout.ts"
import { isReleased } from "./released.ts"

/** A medium that release 0.1.0 wrote, with its installer's hashes in place of its installer. */
const member = (name) =>
  execFileSync("tar", ["-xOf", `${import.meta.dirname}/../testing/medium-0.1.0.tar.gz`, name])

const { installer } = JSON.parse(member("medium.json"))
const [hashes, launcher] = [parseListing(member("installer.sha256")), String(member("peipkg-usb"))]
const OTHER = "0".repeat(64)

test.each([
  ["as it was written", true, hashes, launcher],
  [
    "with a script",
    true,
    [...hashes, ["script.js", OTHER]],
    launcher.replace("' 2>", `' \\\n    '${OTHER} script.js' 2>`),
  ],
  ["with another Node.js", false, [...hashes, ["node", OTHER]], launcher],
  ["with a further file", false, [...hashes, ["node_modules/x.js", OTHER]], launcher],
  ["with a further command", false, hashes, launcher.replace("unset", "evil; unset")],
  [
    "with a command among its hashes",
    false,
    hashes,
    launcher.replace(" cli.cjs'", " cli.cjs'$(evil)"),
  ],
  ["that starts another directory", false, hashes, launcher.replace(installer, "0".repeat(16))],
])("a released installer %s: %s", (_, known, found, text) => {
  expect(isReleased(installer, new Map(found), Buffer.from(text))).toBe(known)
})
