const ITEM = /([\w!#$%&'*+.^`|~-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g

/** The parameters of each scheme that `WWW-Authenticate` offers (RFC 9110 §11.6.1). */
export function parseChallenges(header: string): Map<string, Map<string, string>> {
  const schemes = new Map<string, Map<string, string>>()
  let parameters: Map<string, string> | undefined
  for (const [, name = "", quoted, bare] of header.matchAll(ITEM)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare
    if (value === undefined) schemes.set(name.toLowerCase(), (parameters = new Map()))
    else parameters?.set(name.toLowerCase(), value)
  }
  return schemes
}
