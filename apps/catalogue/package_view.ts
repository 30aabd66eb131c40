import { messageOf } from "@peipkg/errors"
import { formatBytes, printable } from "@peipkg/text"
import type { IndexEntry } from "@peipkg/trust"
import { ask } from "./ask.ts"
import { byId, type Child, element, linkTo } from "./dom.ts"

type Relation = { readonly name: string; readonly constraint?: string; readonly version?: string }

function relationList(relations: readonly Relation[], known: readonly string[]): Child[] {
  return relations.flatMap(({ name, constraint, version }, i) => [
    i > 0 && ", ",
    known.includes(name) ? element("a", { href: linkTo(name) }, name) : name,
    (constraint ?? version) && ` (${constraint ?? version})`,
  ])
}

function homepageLink(text: string): Child {
  const isWeb = /^https?:\/\//i.test(text)
  return isWeb
    ? element("a", { href: text, rel: "noreferrer nofollow" }, printable(text))
    : printable(text)
}

function facts(entry: IndexEntry, known: readonly string[]): HTMLElement {
  const rows: Record<string, Child[]> = {
    Version: [`${entry.version} (${entry.architecture})`],
    Size: [
      `${formatBytes(entry.size_compressed)} to fetch, ${formatBytes(entry.size_installed)} installed`,
    ],
    Licence: [printable(entry.license)],
    Homepage: [homepageLink(entry.homepage)],
    Depends: relationList(entry.dependencies, known),
    Suggests: relationList(entry.optional_dependencies, known),
    Conflicts: relationList(entry.conflicts, known),
    Provides: relationList(entry.provides, []),
    Replaces: relationList(entry.replaces, known),
    "SHA-256": [element("code", {}, entry.hash.value)],
  }
  const filled = Object.entries(rows).filter(([, value]) => value.some(Boolean))
  return element(
    "dl",
    {},
    ...filled.flatMap(([label, value]) => [element("dt", {}, label), element("dd", {}, ...value)]),
  )
}

function versionTable(versions: readonly IndexEntry[]): HTMLElement {
  const row = (cell: "th" | "td", texts: string[]): HTMLElement =>
    element("tr", {}, ...texts.map((text) => element(cell, {}, text)))
  const rows = versions.map(({ version, architecture, size_compressed, build }) =>
    row("td", [
      version,
      architecture,
      formatBytes(size_compressed),
      printable(build?.timestamp?.slice(0, 10) ?? ""),
    ]),
  )
  return element("table", {}, row("th", ["Version", "Architecture", "Size", "Built"]), ...rows)
}

/** The archive index is fetched, and checked, only once somebody wants it. */
function versionsOf(name: string): HTMLElement {
  const box = element(
    "div",
    { class: "versions" },
    element("p", { class: "quiet" }, "Checking the archive index…"),
  )
  ask("versions", name).then(
    (versions) => box.replaceChildren(versionTable(versions)),
    (error: unknown) =>
      box.replaceChildren(
        element(
          "p",
          { class: "verdict bad" },
          `Older versions are not shown: ${printable(messageOf(error))}`,
        ),
      ),
  )
  return box
}

function chosenName(): string {
  try {
    return decodeURIComponent(location.hash.slice(1))
  } catch {
    return location.hash.slice(1)
  }
}

/** Shows the package that the address names. */
export async function showPackage(): Promise<void> {
  const [name, view] = [chosenName(), byId("package")]
  const found = name === "" ? undefined : await ask("describe", name)
  if (name !== chosenName()) return
  const back = element("a", { class: "back", href: "#" }, "← All packages")
  const absent =
    name === ""
      ? "Choose a package to see its versions, relations and size."
      : `This repository has no package called ${printable(name)}.`
  byId("browser").classList.toggle("chosen", name !== "")
  if (found === undefined) view.replaceChildren(back, element("p", { class: "quiet" }, absent))
  else
    view.replaceChildren(
      back,
      element("h3", {}, name),
      element("p", {}, found.entry.description),
      element("div", { class: "command" }, element("code", {}, `peipkg install ${name}`)),
      facts(found.entry, found.known),
      element("h4", {}, "Versions"),
      versionsOf(name),
    )
  // On a phone the list has just gone, and the focus with it.
  if (name !== "" && !byId("finder").checkVisibility()) view.focus()
}
