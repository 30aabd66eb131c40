import { ask } from "./ask.ts"
import { byId, element, linkTo } from "./dom.ts"
import type { Summary } from "./worker.ts"

/** Only this many more are drawn at a time, so a large repository is as quick as a small one. */
const PAGE = 100

const [input, list, more] = [byId<HTMLInputElement>("search"), byId("results"), byId("more")]

function resultItem({ name, version, description }: Summary): HTMLElement {
  const link = element(
    "a",
    { href: linkTo(name) },
    element("strong", {}, name),
    element("span", { class: "quiet" }, version),
    element("span", { class: "quiet summary" }, description),
  )
  return element("li", {}, link)
}

export function markChosen(): void {
  for (const link of list.querySelectorAll("a"))
    link.ariaCurrent = link.hash === location.hash ? "true" : null
}

async function showResults(from: number): Promise<void> {
  const term = input.value
  const { total, found } = await ask("search", term, from, PAGE)
  if (term !== input.value || (from > 0 && from !== list.children.length)) return
  if (from === 0) list.replaceChildren()
  list.append(...found.map(resultItem))
  const count = `${total.toLocaleString("en")} ${total === 1 ? "package" : "packages"}`
  byId("count").textContent = term.trim() === "" ? count : `${count} found`
  more.hidden = list.children.length >= total
  markChosen()
  if (from > 0) list.children[from]?.querySelector("a")?.focus()
}

/** The arrows walk from the search box through the results, Enter takes the first, and `/` returns. */
function onKey(event: KeyboardEvent): void {
  const stops: HTMLElement[] = [input, ...list.querySelectorAll("a")]
  const at = stops.indexOf(event.target as HTMLElement)
  if (event.key === "/" && at !== 0) input.select()
  else if (event.key === "Enter" && at === 0) stops[1]?.click()
  else if (event.key === "ArrowDown" && at >= 0) stops[at + 1]?.focus()
  else if (event.key === "ArrowUp" && at > 0) stops[at - 1]?.focus()
  else return
  if (event.key === "/") input.focus()
  event.preventDefault()
}

export function startSearch(): Promise<void> {
  input.addEventListener("input", () => showResults(0))
  more.addEventListener("click", () => showResults(list.children.length))
  document.addEventListener("keydown", onKey)
  return showResults(0)
}
