import { ChunkError } from "@peipkg/chunks/public"
import { showUrl } from "@peipkg/transport/public"

const COMPONENT = /^[a-z0-9]+(?:(?:\.|__?|-+)[a-z0-9]+)*$/

export interface Address {
  /** With its port, if one was given. */
  readonly host: string
  /** The repository within the registry. */
  readonly name: string
  /** `user:password`, if the URL has them, still percent-encoded. */
  readonly login: string | undefined
}

/** Reads `oci://[user:password@]host[:port]/name`. */
export function parseAddress(url: URL): Address {
  const [host, name] = [url.host.toLowerCase(), url.pathname.slice(1)]
  const named = name.length < 256 && name.split("/").every((part) => COMPONENT.test(part))
  if (!URL.canParse(`https://${host}`) || !named) {
    const message = `${showUrl(url)} is not oci://host/name, with the name in lower case`
    throw new ChunkError("hash-store-invalid", message)
  }
  const login = url.username || url.password ? `${url.username}:${url.password}` : undefined
  return { host, name, login }
}
