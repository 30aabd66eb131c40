/**
 * Bytes from a URL. The {@link Transport} port makes single requests: to files, over HTTP(S), or
 * through a plugin's {@link Fetcher}. Above it, and so for every scheme alike, lie the rules on
 * redirects, plain HTTP, sizes, idleness and retries.
 *
 * {@link fetchBytes} gets a document and {@link download} a resumable file. {@link exchange} and
 * {@link retrying} are their parts, for protocols that do more than read.
 *
 * @module
 */
export { download, type Spool } from "./download.ts"
export { TransportError } from "./errors.ts"
export { exchange } from "./exchange.ts"
export { fetchBytes, fetchDocument, type FetchedDocument, type Validators } from "./fetch_bytes.ts"
export { fileFetcher } from "./file.ts"
export { type Environment, httpFetcher } from "./http.ts"
export type { Fetcher } from "./reply.ts"
export { rememberingOutages, retrying, withFallback } from "./retry.ts"
export { Transport, transportLayer } from "./transport.ts"
export {
  basicAuthorization,
  checkStep,
  type Credentials,
  credentialsOf,
  normaliseBaseUrl,
  parseUrl,
  resolveUrl,
  sameOrigin,
  showUrl,
} from "./url.ts"
