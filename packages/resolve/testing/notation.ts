const REPOS = {
  main: { repo: "main", priority: 10, official: true },
  extra: { repo: "extra", priority: 50, official: false },
  other: { repo: "other", priority: 50, official: false },
  file: { repo: null, priority: 1000, official: false },
}
const FIELDS = { needs: "dependencies", suggests: "optional_dependencies" }

function relation(text) {
  const [, name, constraint] = /^([^<>=!]+)(.*)$/.exec(text)
  return constraint ? { name, constraint } : { name }
}

/**
 * A package from one line: `app 2 extra held; needs lib>=2 tool; provides editor=1`. After the
 * version come a repository (`main` if absent), an architecture, `archived`, `absent`, `held`, `auto` and
 * `orphaned`.
 */
export function pkg(line) {
  const [[name, version, ...words], ...clauses] = line.split("; ").map((part) => part.split(" "))
  const result = {
    name,
    version: `${version}-1`,
    architecture: words.find((word) => /arch$|arch64$/.test(word)) ?? "x86_64",
    ...REPOS[words.find((word) => word in REPOS) ?? "main"],
    archived: words.includes("archived"),
    held: words.includes("held"),
    explicit: !words.includes("auto"),
    orphaned: words.includes("orphaned"),
    unavailable: words.includes("absent") ? "is not on the medium" : undefined,
    dependencies: [],
    optional_dependencies: [],
    conflicts: [],
    provides: [],
    replaces: [],
  }
  for (const [field, ...items] of clauses) {
    result[FIELDS[field] ?? field] = items.map((item) => {
      const [name, version] = item.split("=")
      return field !== "provides" ? relation(item) : version ? { name, version } : { name }
    })
  }
  return result
}

/** The resolver's input from lines as {@link pkg} reads them. */
export function input({ installed = [], available = [], request }) {
  return {
    architecture: "x86_64",
    installed: installed.map(pkg),
    available: available.map(pkg),
    request: {
      ...request,
      install: request.install?.map(relation),
      exact: request.exact?.map(pkg),
      reinstall: request.reinstall?.map(pkg),
    },
  }
}

/** An operation in the same notation: `upgrade app 2 extra`. */
export function step({ action, name, to }) {
  if (to === undefined) return `remove ${name}`
  const words = [action, name, to.version.replace(/-1$/, "")]
  if (to.repo !== "main") words.push(to.repo ?? "file")
  if (to.architecture === "noarch") words.push("noarch")
  return words.join(" ")
}
