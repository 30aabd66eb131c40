import { expect, test } from "vitest"
import { defineError, PeipkgError, redact, reviveError, toPeipkgError } from "./mod.ts"

class DemoError extends defineError("DemoError", { bent: "Straighten it." }) {}

test("an error keeps its class, code and hint when it is given a subject", () => {
  const error = new DemoError("bent", "it is bent").about("plumd")
  expect(error).toBeInstanceOf(DemoError)
  expect(error).toMatchObject({
    code: "bent",
    message: "plumd: it is bent",
    hint: "Straighten it.",
  })
  expect(reviveError(error.toJSON())).toBeInstanceOf(PeipkgError)
  expect(new Error("other")).not.toBeInstanceOf(PeipkgError)
})

test.each([
  ["GET https://ann:p@ss@host/x failed", "GET https://host/x failed"],
  ["https://host/x?token=abc: 403", "https://host/x?***: 403"],
  ["pkcs11:token=a?pin-value=1234", "pkcs11:token=a?pin-value=***"],
  ["is this ok? a@b", "is this ok? a@b"],
])("redacts %s", (text, expected) => {
  expect(redact(text)).toBe(expected)
  expect(new DemoError("bent", text).message).toBe(expected)
})

test.each([
  ["ENOSPC", "no-space"],
  ["EROFS", "read-only-filesystem"],
  ["EPERM", "permission-denied"],
  ["EIO", "io-error"],
  [undefined, "internal"],
])("errno %s has code %s", (errno, code) => {
  expect(toPeipkgError(Object.assign(new Error("x"), { code: errno })).code).toBe(code)
})
