/**
 * The primitives that suit the runtime: OpenSSL on Node, and plain JavaScript everywhere else. The
 * `imports` conditions in package.json choose.
 *
 * @module
 */
export { platformCrypto } from "#crypto"
