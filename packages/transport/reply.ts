type Pem = string | Uint8Array

/** PEM text or bytes, not paths. */
export interface TlsOptions {
  /** A client certificate, followed by its chain. */
  readonly cert?: Pem | undefined
  readonly key?: Pem | undefined
  /** Authorities to trust besides the system's. */
  readonly ca?: Pem | readonly Pem[] | undefined
}

/** What to ask of a URL. A fetcher that only reads may ignore the optional members. */
export interface FetchOptions extends TlsOptions {
  readonly signal: AbortSignal
  /** How many leading bytes the caller has already. */
  readonly offset: number
  /** `GET` by default. */
  readonly method?: string | undefined
  /** By lower-case name. */
  readonly headers?: Readonly<Record<string, string>> | undefined
  readonly body?: AsyncIterable<Uint8Array> | undefined
}

/**
 * Serves one URL scheme. Status 206 says that the body starts at `offset`, and 200 that it starts
 * at 0. A fetcher returns a redirect and never follows it, so that none can bypass the rules.
 */
export type Fetcher = (url: URL, options: FetchOptions) => Promise<Response>

/** The part of a `Response` that is needed. Merely naming that class loads an HTTP library. */
export interface Reply {
  readonly status: number
  readonly headers: ReadonlyMap<string, string>
  /** Already decoded. A piece is valid only until the next one is asked for. */
  readonly body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>
  /** Releases whatever is unread. */
  close(): void
}

export type Sender = (url: URL, options: FetchOptions) => Promise<Reply>

export const PIECE_BYTES = 256 * 1024

/** The length that a reply's body will have, where its headers tell. */
export function lengthOf({ headers }: Reply): number | undefined {
  const length = headers.get("content-length") ?? ""
  return /^\d+$/.test(length) && !headers.has("content-encoding") ? Number(length) : undefined
}
