/**
 * Bytes from a URL, under peipkg's rules on proxies, redirects, sizes, idleness and retries.
 *
 * @module
 */
export type { Next, NextOptions, SchemeHandler } from "./chain.ts"
export { downloadFile, readUrl, type TransferOptions } from "./client.ts"
export { TransportError } from "./errors.ts"
export { type Fetch, statusError } from "./fetch_response.ts"
export type { Fetcher } from "./reply.ts"
export { Transport, transportLayer } from "./transport.ts"
export { showUrl } from "./url.ts"
