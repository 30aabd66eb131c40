import { type Credentials, credentialsOf, type Environment, showUrl } from "@peipkg/transport"
import { ChunkError } from "../errors.ts"

const COMPONENT = /^[a-z0-9]+(?:(?:\.|__?|-+)[a-z0-9]+)*$/

export interface Address {
  /** With its port, if one was given. */
  readonly host: string
  /** The repository within the registry. */
  readonly name: string
  readonly credentials: Credentials | undefined
}

/**
 * Reads `oci://[user:password@]host[:port]/name`. A descriptor can name any registry, so the
 * environment's credentials go only to the host, and port, in `PEIPKG_OCI_HOST`.
 */
export function parseAddress(url: URL, env: Environment): Address {
  const [host, name] = [url.host.toLowerCase(), url.pathname.slice(1)]
  const named = name.length < 256 && name.split("/").every((part) => COMPONENT.test(part))
  if (!URL.canParse(`https://${host}`) || !named) {
    const message = `${showUrl(url)} is not oci://host/name, with the name in lower case`
    throw new ChunkError("hash-store-invalid", message)
  }
  const { PEIPKG_OCI_USERNAME: username, PEIPKG_OCI_PASSWORD: password = "" } = env
  const bound = env.PEIPKG_OCI_HOST?.trim().toLowerCase() === host
  const fromEnvironment = bound && username ? { username, password } : undefined
  return { host, name, credentials: credentialsOf(url) ?? fromEnvironment }
}
