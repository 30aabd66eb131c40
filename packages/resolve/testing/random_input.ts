import { input } from "./notation.ts"

const REAL = ["aa", "bb", "cc", "dd", "ee"]
const NAMES = [...REAL, "vv", "ww"]

/** A small universe and a request, from a seeded generator. */
export function randomInput(next) {
  const pick = (items) => items[next(items.length)]
  const maybe = (odds, text) => (next(odds) === 0 ? text : "")
  const bound = () => maybe(3, `${pick([">=", ">=", "<", "="])}${1 + next(3)}`)
  const clause = (field, names, odds, suffix) => {
    const items = names.filter(() => next(odds) === 0).map((name) => name + suffix())
    return items.length > 0 ? `; ${field} ${items.join(" ")}` : ""
  }
  const line = (name, version, words) =>
    `${name} ${version}${words}` +
    clause("needs", NAMES, 6, bound) +
    clause("conflicts", NAMES, 22, bound) +
    clause("provides", ["aa", "vv", "ww"], 4, () => maybe(2, `=${1 + next(3)}`)) +
    clause("replaces", REAL, 18, bound)
  const present = REAL.filter(() => next(2) === 0)
  const wanted = [pick(NAMES) + bound(), pick(REAL)].slice(next(2))
  const removed = present.length > 0 ? [pick(present)] : []
  const request = pick([
    { install: wanted },
    { install: wanted },
    { upgrade: "all" },
    { remove: removed },
    { remove: removed, install: wanted.filter((text) => !text.startsWith(removed[0])) },
  ])
  if (request.install?.length === 0) delete request.install
  return input({
    installed: present.map((name) =>
      line(name, 1 + next(2), maybe(4, " extra") + maybe(12, " held")),
    ),
    available: REAL.flatMap((name) =>
      ["1", "2", "2 extra", "3", "3 other"]
        .filter(() => next(5) < 2)
        .map((v) => line(name, v, maybe(6, " archived") + maybe(6, pick([" noarch", " aarch64"])))),
    ),
    request: { ...request, cascade: next(4) === 0 },
  })
}
