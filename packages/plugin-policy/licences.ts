import parse from "spdx-expression-parse"

/** Whether a package can be used under the listed licences alone: one side of an OR, both of an AND. */
export function isLicensedUnder(expression: string, listed: readonly string[]): boolean {
  const has = (text: string): boolean =>
    listed.some((each) => each.toLowerCase() === text.toLowerCase())
  function satisfied(node: parse.Info): boolean {
    if ("conjunction" in node) {
      const sides = [node.left, node.right]
      return node.conjunction === "or" ? sides.some(satisfied) : sides.every(satisfied)
    }
    // "Or later" and an exception only add to what the licence itself grants.
    const own = node.plus ? `${node.license}+` : node.license
    return has(node.license) || has(own) || has(`${own} WITH ${node.exception}`)
  }
  try {
    return has(expression.trim()) || satisfied(parse(expression))
  } catch {
    // What is no SPDX expression must be listed as it is written.
    return false
  }
}
