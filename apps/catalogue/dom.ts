export type Child = Node | string | false | undefined

/** An element. Strings become text nodes, so nothing that a package says is ever read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Readonly<Record<string, string>>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value)
  made.append(...children.filter((child) => child !== false && child !== undefined))
  return made
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const found = document.getElementById(id)
  if (found === null) throw new Error(`the page has no #${id}`)
  return found as Kind
}

export function showVerdict(id: string, tone: "good" | "warn" | "bad" | "", text: string): void {
  Object.assign(byId(id), { className: `verdict ${tone}`, textContent: text })
}

export const linkTo = (name: string): string => `#${encodeURIComponent(name)}`
