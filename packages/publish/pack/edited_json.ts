import { messageOf } from "@peipkg/errors"
import { findRepeatedKey } from "@peipkg/format"
import { quote } from "@peipkg/text"
import { PublishError } from "../errors.ts"

/** Parses JSON that a person wrote; a mistake is reported with its file and line. */
export function parseEditedJson(text: string, file: string): unknown {
  const fail = (offset: number, cause: string): PublishError =>
    new PublishError(
      "manifest-syntax",
      `${file}:${text.slice(0, offset).split("\n").length}: ${cause}`,
    )
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    throw fail(
      faultOffset(text),
      messageOf(error).replace(/(?: in JSON| after JSON|, \.{0,3}").*/s, ""),
    )
  }
  const repeat = findRepeatedKey(text)
  if (repeat !== undefined) throw fail(repeat.offset, `the key ${quote(repeat.key)} appears twice`)
  return value
}

/** V8 does not always say where JSON goes wrong, so this finds the longest start that could go on. */
function faultOffset(text: string): number {
  const viable = (length: number): boolean => {
    try {
      return (JSON.parse(text.slice(0, length)), true)
    } catch (error) {
      const message = messageOf(error)
      return (
        message.includes("end of JSON") || Number(/position (\d+)/.exec(message)?.[1]) >= length
      )
    }
  }
  let [good, bad] = [0, text.trimEnd().length + 1]
  while (bad - good > 1) {
    const middle = (good + bad) >> 1
    if (viable(middle)) good = middle
    else bad = middle
  }
  return good
}
