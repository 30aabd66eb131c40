/** For the end of a message: the first character beyond printable ASCII, which may look like any other. */
export function oddCharacter(text: string): string {
  const code = /[^ -~]/u.exec(text)?.[0].codePointAt(0)
  if (code === undefined) return ""
  return `; it has the character U+${code.toString(16).toUpperCase().padStart(4, "0")}`
}
