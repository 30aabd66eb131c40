import { readFileSync } from "node:fs"
import { createSecureContext, getCACertificates, type SecureContext } from "node:tls"
import { messageOf } from "@peipkg/errors"
import { TransportError } from "./errors.ts"
import type { Environment } from "./http.ts"

const VARIABLES = ["NODE_EXTRA_CA_CERTS", "SSL_CERT_FILE"]
const CERTIFICATE = /-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----[^-]+-----END \1-----/g

function certificatesIn(name: string, path: string): string[] {
  try {
    const found = readFileSync(path, "utf8").match(CERTIFICATE)
    if (found === null) throw new Error(`${path} holds no PEM certificate`)
    return found
  } catch (cause) {
    const message = `${name} cannot be used: ${messageOf(cause)}`
    throw new TransportError("tls-authorities-unreadable", message, { cause })
  }
}

/**
 * The system's authorities and those that the environment names. Node's own list stands in only
 * where the system has none, so an authority that the operator removed stays distrusted.
 */
export function trustedAuthorities(env: Environment): SecureContext {
  const extra = VARIABLES.flatMap((name) => (env[name] ? certificatesIn(name, env[name]) : []))
  const system = getCACertificates("system")
  const all = [...(system.length > 0 ? system : getCACertificates("bundled")), ...extra]
  return createSecureContext({ ca: [...new Set(all.map((pem) => pem.trim()))] })
}
