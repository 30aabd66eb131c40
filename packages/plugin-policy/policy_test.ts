import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import policy from "./mod.ts"

const APP = { action: "install", name: "g++", version: "1-1", license: "MIT", farm_id: "farm" }

test.each([
  [{}, {}, undefined],
  [{ deny: ["g++*"] }, {}, 'deny has "g++*"'],
  [{ deny: ["g+", "g"] }, {}, undefined],
  [{ deny: [" {Telnet,rsh}* "] }, { name: "telnetd", action: "upgrade" }, "telnetd 1-1"],
  [{ deny: ["*"] }, { action: "remove" }, undefined],
  [{ allow: ["g??"] }, {}, undefined],
  [{ allow: [] }, {}, "allow does not have it"],
  [{ allow: ["*"], deny: ["g++"] }, {}, "deny has"],
  [{ licenses: ["mit"] }, { license: "GPL-3.0-only OR MIT" }, undefined],
  [
    { licenses: ["MIT"] },
    { license: "GPL-3.0-only AND MIT" },
    "GPL-3.0-only AND MIT, is not among",
  ],
  [
    { licenses: ["MIT", "Apache-2.0"] },
    { license: "(ISC OR MIT) AND Apache-2.0 WITH LLVM-exception" },
    undefined,
  ],
  [{ licenses: ["MIT"] }, { license: "MIT-0" }, "is not among"],
  [{ licenses: ["Our own"] }, { license: "Our own" }, undefined],
  [{ licenses: ["MIT"] }, { license: "MIT, mostly" }, "is not among"],
  [{ licenses: ["MIT"] }, { license: "" }, "names no licence"],
  [{ farm_ids: ["farm"] }, {}, undefined],
  [{ farm_ids: ["farm"] }, { farm_id: "laptop" }, "laptop, is not among farm_ids"],
])("%j on %j", (options, fields, objection) => {
  const answer = policy(options).approve({ operations: [{ ...APP, ...fields }] })
  expect(answer).toEqual(objection && expect.stringContaining(objection))
})

test("a mistyped option is refused, since ignoring it would allow everything", () => {
  expect(thrown(() => policy({ licences: ["MIT"] })).message).toContain('did you mean "licenses"')
})
