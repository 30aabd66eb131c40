import * as Schema from "effect/Schema"
import { expect, test } from "vitest"
import { TextError } from "./errors.ts"
import { integer, parsed } from "./schema.ts"
import { decodeToml } from "./toml.ts"

function checkWord(text) {
  if (/^\w+$/.test(text)) return text.toUpperCase()
  throw new TextError("toml-syntax", "it is no word", { hint: "Use letters." })
}

const { optionalKey } = Schema
const File = Schema.Struct({
  size: integer(1),
  policy: optionalKey(Schema.Literals(["required", "optional"])),
  inner: optionalKey(Schema.Struct({ size: integer(1, 9) })),
  item: optionalKey(Schema.Array(Schema.Struct({ word: parsed(checkWord) }))),
})
const read = (text) => decodeToml(File, Buffer.from(text), "f")

test("a sound file is decoded", () => {
  expect(read('size = 1\n[[item]]\nword = " a "')).toEqual({ size: 1, item: [{ word: "A" }] })
})

test.each([
  ["", "f: size is missing"],
  ["size = 1\nszie = 1", 'f:2: szie is not a known key (did you mean "size"?)'],
  ['size = "20"', "f:1: size must be a whole number, 1 or more: write 20 without quotes"],
  [
    "size = 1\n[inner]\n# size = 1\nsize = 0",
    "f:4: inner.size must be a whole number, from 1 to 9",
  ],
  [
    'size = 1\npolicy = "requird"',
    'f:2: policy must be "required" or "optional" (did you mean "required"?)',
  ],
  ['size = 1\npolicy = "required\u00a0"', "it has the character U+00A0"],
  [
    'size = 1\n[[item]]\nword = "a"\n[[item]]\nword = "?"',
    "f:5: item[1].word is wrong: it is no word",
  ],
])("%j is refused with its line and rule", (text, message) => {
  expect(() => read(text)).toThrow(message)
})

test("a parser's own next step is kept", () => {
  expect(() => read('size = 1\nitem = [{ word = "?" }]')).toThrow(
    expect.objectContaining({ code: "setting-invalid", hint: "Use letters." }),
  )
})
