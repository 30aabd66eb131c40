import { parseSddl, writeDescriptor } from "@peipkg/kacs"
import { expect, test } from "vitest"
import { pkg, world } from "./support/world.ts"

/** It names only SIDs of the allowlist, so nothing but the directory's ownership calls for consent. */
const sd = Buffer.from(writeDescriptor(parseSddl("O:BAD:P(A;OICI;FA;;;BA)"))).toString("base64")
const overriding = { sd_overrides: [{ path: "etc/ssh", sd: sd.replace(/=+$/, "") }] }

test.each([
  ["alone", ["ssh=1", "theme=1"], { install: ["theme=2"] }],
  ["with the owner's upgrade", ["ssh=1", "theme=1"], { upgrade: "all" }],
  ["with the owner's removal", ["ssh=1", "theme=1"], { install: ["theme=2"], uninstall: ["ssh"] }],
  ["with the owner's arrival", ["theme=1"], { install: ["ssh=1", "theme=2"] }],
  ["with the owner, on an empty root", [], { install: ["ssh=1", "theme=2"] }],
  ["before the owner, on an empty root", [], { install: ["zsh", "theme=2"] }],
])("overriding another package's directory needs consent %s", async (_, installed, request) => {
  const w = await world()
  const ssh = (label) => pkg(label, { [`etc/ssh/${label[0]}`]: label })
  await w.offer([ssh("ssh 1"), ssh("ssh 2"), ssh("zsh")])
  await w.offer([pkg("theme 1"), pkg("theme 2", { "etc/ssh/": "" }, overriding)], {
    name: "low",
    key: 2,
    priority: 90,
  })
  if (installed.length > 0) await w.install(...installed)
  expect(await w.refused(request)).toMatchObject({
    code: "authorisation-required",
    details: { kind: "sd-override" },
  })
})
