import { readFileSync } from "node:fs"
import { createSecureContext, getCACertificates, type SecureContext } from "node:tls"
import { messageOf } from "@peipkg/errors"
import { TransportError } from "./errors.ts"
import type { Environment } from "./http_options.ts"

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
 * Trusts the system's authorities, those that the environment names, and `own.ca`. Node's list stands
 * in only where the system has none, so an authority that the operator removed stays distrusted.
 */
export function secureContextOf(
  env: Environment,
  own: { cert: string; key: string; ca: readonly string[] } = { cert: "", key: "", ca: [] },
): SecureContext {
  const extra = VARIABLES.flatMap((name) => (env[name] ? certificatesIn(name, env[name]) : []))
  const system = getCACertificates("system")
  const all = [...(system.length > 0 ? system : getCACertificates("bundled")), ...extra, ...own.ca]
  const ca = [...new Set(all.map((pem) => pem.trim()))]
  try {
    if (own.ca.some((pem) => !pem.match(CERTIFICATE)))
      throw new Error("ca holds no PEM certificate")
    // One PEM text may hold both the certificate and its key.
    const client =
      own.cert || own.key ? { cert: own.cert || own.key, key: own.key || own.cert } : {}
    return createSecureContext({ ca, ...client })
  } catch (cause) {
    const message = `the cert, key or ca that a plugin gave cannot be used: ${messageOf(cause)}`
    const hint = "Each must be PEM, and the key must be the certificate's own, with no passphrase."
    throw new TransportError("tls-failed", message, { hint, cause })
  }
}
