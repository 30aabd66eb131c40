/**
 * Bytes from a URL. The {@link Transport} port makes single requests: to files, over HTTP(S), or
 * through a plugin's {@link Fetcher}. Above it, and so for every scheme alike, lie the rules on
 * redirects, plain HTTP, sizes, idleness and retries.
 *
 * {@link fetchBytes} and {@link fetchDocument} get a document, and {@link download} a resumable file.
 * {@link fetchThrough} and {@link retrying} serve protocols that do more than read.
 *
 * @module
 */
export { nextOf, type SchemeHandler, type SchemeHandlers } from "./chain.ts"
export { fileSpool, runTransfer, type TransferOptions } from "./client.ts"
export { download, type Spool } from "./download.ts"
export { networkFailure } from "./failures.ts"
export { fetchBytes, fetchDocument, type Validators } from "./fetch_bytes.ts"
export { type Fetch, fetchThrough } from "./fetch_response.ts"
export { fileFetcher } from "./file.ts"
export { httpFetcher } from "./http.ts"
export type { Environment } from "./http_options.ts"
export type { Fetcher } from "./reply.ts"
export { senderOf } from "./responses.ts"
export { rememberingOutages, retrying, withFallback } from "./retry.ts"
export { Transport, transportLayer } from "./transport.ts"
export { normaliseBaseUrl, resolveUrl, showUrl } from "./url.ts"
