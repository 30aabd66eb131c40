import { groupFingerprint } from "@peipkg/crypto"
import { plural, printable } from "@peipkg/text"
import { byId, element, showVerdict } from "./dom.ts"
import type { Overview } from "./worker.ts"

/** One word for a shell, whatever is in it. */
const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`

function addCommand({ name, signer }: Overview): string {
  const url = new URL(".", location.href)
  const local = /^[A-Za-z0-9][\w.-]{0,63}$/.test(name) ? name : "main"
  const address = shellWord(`${url.origin}${url.pathname}`.replace(/\/$/, ""))
  return `peipkg repo add ${local} ${address} --anchor ${signer}${url.protocol === "http:" ? " --insecure" : ""}`
}

function keyItem(
  { fingerprint, status, valid_until }: Overview["keys"][number],
  signer: string,
): HTMLElement {
  const expired = valid_until !== undefined && Date.parse(valid_until) < Date.now()
  const tone = status === "active" ? "good" : status === "revoked" || expired ? "bad" : "warn"
  const until =
    valid_until && `${expired ? "expired on" : "accepted until"} ${valid_until.slice(0, 10)}`
  return element(
    "li",
    {},
    element("code", {}, groupFingerprint(fingerprint)),
    element("span", { class: `badge ${tone}` }, expired ? "expired" : status),
    element(
      "span",
      { class: "quiet" },
      [until, fingerprint === signer && "signs repo.json"].filter(Boolean).join(", "),
    ),
  )
}

async function copyCommand(): Promise<void> {
  const [command, button] = [byId("add"), byId("copy")]
  getSelection()?.selectAllChildren(command)
  try {
    await navigator.clipboard.writeText(command.textContent)
    button.textContent = "Copied"
  } catch {
    // A page over plain HTTP has no clipboard.
    button.textContent = "Selected"
  }
  setTimeout(() => (button.textContent = "Copy"), 2000)
}

export function showOverview(overview: Overview): void {
  const { name, description, keys, signer, index_version, generated_at, spoiled } = overview
  document.title = `${printable(name)} · packages`
  byId("name").textContent = printable(name)
  byId("description").textContent = printable(description)
  byId("add").textContent = addCommand(overview)
  byId("copy").addEventListener("click", copyCommand)
  byId("keys").replaceChildren(...keys.map((key) => keyItem(key, signer)))
  const checked = `The descriptor and the index (version ${index_version}, of ${generated_at.slice(0, 10)}) match their signatures, checked in this browser.`
  const left = spoiled > 0 ? ` Left out as malformed: ${plural(spoiled, "entry", "entries")}.` : ""
  showVerdict("status", spoiled > 0 ? "warn" : "good", checked + left)
  byId("content").hidden = false
}
