import { groupFingerprint } from "@peipkg/crypto"
import { messageOf } from "@peipkg/errors"
import { printable } from "@peipkg/text"
import { ask } from "./ask.ts"
import { byId, showVerdict } from "./dom.ts"

let latest: File | undefined

async function verdictOn(file: File): Promise<["good" | "warn" | "bad", string]> {
  try {
    const { name, version, signer, listed } = await ask("check", file)
    const signed = `${name} ${version} is intact, and signed by the key ${groupFingerprint(signer)}.`
    return listed
      ? ["good", `${signed} This repository lists that very file.`]
      : ["warn", `${signed} But this repository does not list that file.`]
  } catch (error) {
    return ["bad", printable(`Do not install ${file.name}: ${messageOf(error)}`)]
  }
}

async function check(file: File | undefined): Promise<void> {
  if (file === undefined) return
  latest = file
  showVerdict("checked", "", `Checking ${printable(file.name)}…`)
  const verdict = await verdictOn(file)
  if (latest !== file) return
  showVerdict("checked", ...verdict)
  byId("checked").scrollIntoView({ block: "nearest" })
}

export function acceptFiles(): void {
  const input = byId<HTMLInputElement>("file")
  input.addEventListener("change", () => check(input.files?.[0]))
  for (const type of ["dragover", "dragleave", "drop"] as const) {
    document.addEventListener(type, (event) => {
      event.preventDefault()
      document.body.classList.toggle("dragging", type === "dragover")
      if (type === "drop") void check(event.dataTransfer?.files[0])
    })
  }
}
