/** The resolver's rules, stated over a finished system and sharing no code with the search. */

const number = (version) => parseInt(version)

function within(version, constraint) {
  if (constraint === undefined || version === undefined) return true
  const [, operator, operand] = /^(\D+)(\d+)$/.exec(constraint)
  const order = number(version) - operand
  return { ">=": order >= 0, "<": order < 0, "=": order === 0 }[operator]
}

const is = (pkg, { name, constraint }) => pkg.name === name && within(pkg.version, constraint)

const meets = (pkg, relation) =>
  is(pkg, relation) ||
  pkg.provides.some((p) => p.name === relation.name && within(p.version, relation.constraint))

const replaces = (pkg, old) => pkg.name !== old.name && pkg.replaces.some((r) => is(old, r))
const runs = (pkg) => pkg.architecture !== "aarch64"

/** Whether `pkg` may be added once the packages in `placed` have been. */
export function isReady({ installed }, after, placed, pkg) {
  const present = (other, relation) =>
    other === pkg ||
    placed.includes(other) ||
    installed.some((old) => old.name === other.name && meets(old, relation))
  return pkg.dependencies.every((r) => after.some((other) => meets(other, r) && present(other, r)))
}

function isOrderable(input, after, added) {
  const placed = []
  for (;;) {
    const next = added.find((pkg) => !placed.includes(pkg) && isReady(input, after, placed, pkg))
    if (next === undefined) return placed.length === added.length
    placed.push(next)
  }
}

/** The first rule that the system `after` breaks, if any. */
export function breach(input, after) {
  const { installed, available, request } = input
  const added = after.filter((pkg) => !installed.includes(pkg))
  const now = (name) => after.find((pkg) => pkg.name === name)
  const met = (relation, set) => set.some((pkg) => meets(pkg, relation))
  for (const wanted of request.install ?? []) {
    const real = [...installed, ...available].some((pkg) => runs(pkg) && is(pkg, wanted))
    if (!after.some((pkg) => (real ? is : meets)(pkg, wanted))) return "not installed"
  }
  if (!added.every(runs)) return "foreign"
  for (const old of installed) {
    const heirs = added.filter((pkg) => replaces(pkg, old))
    const current = now(old.name)
    const removing = request.remove?.includes(old.name)
    if (old.held && current !== old) return "held"
    if (removing && current) return "not removed"
    if (removing && installed.some((p) => after.includes(p) && replaces(p, old))) return "replacer"
    if (!current && !removing && !request.cascade && heirs.length === 0) return "lost"
    if (current && heirs.some((heir) => replaces(heir, current))) return "not replaced"
    if (current !== old) continue
    if (old.dependencies.some((r) => met(r, installed) && !met(r, after))) return "dependant"
  }
  for (const a of after) {
    for (const b of after) {
      if (a === b || !(added.includes(a) || added.includes(b))) continue
      if (a.conflicts.some((relation) => meets(b, relation))) return "conflict"
    }
  }
  if (added.some((pkg) => pkg.dependencies.some((r) => !met(r, after)))) return "dependency"
  return isOrderable(input, after, added) ? undefined : "cycle"
}

/** Every valid system that needs no downgrade and no move to a less trusted repository. */
export function* systems(input) {
  const { installed, available, request } = input
  const usable = request.install || request.upgrade ? available : []
  const domains = [...new Set([...installed, ...usable].map(({ name }) => name))].map((name) => {
    const old = installed.find((pkg) => pkg.name === name)
    const builds = usable.filter((pkg) => pkg.name === name && runs(pkg))
    if (old === undefined) return builds
    const best = Math.min(...builds.filter((pkg) => !pkg.archived).map((pkg) => pkg.priority))
    const newer = builds.filter((pkg) => number(pkg.version) > number(old.version))
    return [old, ...newer.filter((pkg) => pkg.priority <= Math.max(best, old.priority))]
  })
  function* extend(after, depth) {
    if (depth === domains.length) {
      if (breach(input, after) === undefined) yield after
      return
    }
    yield* extend(after, depth + 1)
    for (const pkg of domains[depth]) yield* extend([...after, pkg], depth + 1)
  }
  yield* extend([], 0)
}
