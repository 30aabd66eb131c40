export type Environment = Readonly<Record<string, string | undefined>>

export interface HttpOptions {
  /** Where proxies, certificate authorities and credentials are looked up; `process.env`. */
  readonly env?: Environment | undefined
  /** How long a server may stay silent; 30 seconds. */
  readonly idleTimeoutMs?: number | undefined
}

export const IDLE_TIMEOUT_MS = 30_000
