import { fileNameOf, type Identity, isBeneath } from "@peipkg/format"
import { quote } from "@peipkg/text"
import type { Descriptor, IndexKind } from "@peipkg/trust"
import { PublishError } from "./errors.ts"
import { documentPath } from "./publication.ts"
import { servedPath } from "./served_directory.ts"

/** PSD-009 §6.4.3. */
export const CONVENTIONAL_TEMPLATE = "/p/{name}/{version}/{filename}"

/** Where an entry's file lies in the directory; `undefined` if it is served from elsewhere. */
export function packagePath(
  descriptor: Descriptor,
  kind: IndexKind,
  url: string,
): string | undefined {
  return servedPath(url, documentPath(descriptor.indexes[kind].url))
}

/** The signed documents, their temporary names, and the catalogue page. */
function isReserved({ indexes, repo }: Descriptor, path: string): boolean {
  const urls = [
    ...Object.values(indexes).flatMap(Object.values),
    ...repo.signing.keys.map(({ url }) => url),
  ]
  const documents = [
    "repo.json",
    "repo.json.sig",
    "index.html",
    ...urls.map((url: string) => servedPath(url)),
  ]
  return (
    path.startsWith(".") ||
    isBeneath(path, "catalogue") ||
    documents.includes(path.replace(/\.(?:new|tmp)$/, ""))
  )
}

/** A package's URL by a template, which must lead to a place of its own or to a web server. */
export function packageUrl(template: string, identity: Identity, descriptor: Descriptor): string {
  const invalid = (cause: string): PublishError =>
    new PublishError("url-template-invalid", `the URL template ${quote(template)} ${cause}`)
  const { name, version, architecture: arch } = identity
  const values = new Map(Object.entries({ name, version, arch, filename: fileNameOf(identity) }))
  const url = template.replace(/\{([^{}]*)\}?|\}/g, (written, key: string) => {
    const value = written.endsWith("}") ? values.get(key) : undefined
    if (value === undefined) throw invalid(`has the unknown placeholder ${written}`)
    return value
  })
  if (!/\{filename\}|\{name\}.*\{version\}|\{version\}.*\{name\}/.test(template))
    throw invalid("needs {filename}, or both {name} and {version}")
  if (/[^!-~]|[\\#]/.test(url)) throw invalid("has a character that must be percent-encoded")
  if (/^[a-z][a-z\d+.-]*:\/\//i.test(url)) {
    const { protocol, username, password } = URL.parse(url) ?? { protocol: "file:" }
    if (protocol === "file:") throw invalid("is no URL that a remote consumer can fetch")
    if (username || password)
      throw new PublishError(
        "url-template-invalid",
        "the URL template holds a user name or password, which the index would publish",
      )
    return url
  }
  const path = packagePath(descriptor, "active", url)
  if (
    path === undefined ||
    path !== packagePath(descriptor, "archive", url) ||
    /(?:^|\/)\.{0,2}(?:\/|$)/.test(path)
  )
    throw invalid("leads to no file inside the repository")
  if (isReserved(descriptor, path)) throw invalid(`leads to ${path}, which the repository needs`)
  return url
}
