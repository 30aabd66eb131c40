export function event(fields = {}) {
  return {
    id: crypto.randomUUID(),
    host: "plum.test",
    root: "/",
    type: "peipkg.install",
    origin_class: "peipkg",
    operator: "ada (uid 1000)",
    packages: packages(1),
    repo: "main",
    outcome: "success",
    reason: "",
    txn_id: 7,
    timestamp: "2026-03-04T05:06:07Z",
    ...fields,
  }
}

export function packages(length) {
  const common = {
    version: "1.0-1",
    architecture: "x86_64",
    repo: "main",
    hash: null,
    from_version: null,
  }
  return Array.from({ length }, (_, i) => ({ name: `plum${i}`, ...common }))
}
