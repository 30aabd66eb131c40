import { existsSync } from "node:fs"
import { warn } from "@peipkg/audit"
import { fingerprintOf, parseFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt, attemptToEnd } from "@peipkg/errors/effect"
import { labelOf } from "@peipkg/format"
import type { Added, Chunking, Published, RepositoryReport, Signing } from "@peipkg/publish"
import { DAY } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "./call.ts"
import { Signers } from "./services.ts"

export interface SigningOptions extends CallOptions {
  /** The private key that signs: a file or a key URI. */
  readonly key: string
}

export interface InitOptions extends SigningOptions {
  readonly name: string
  readonly description?: string | undefined
  /** Further keys to list as active, such as the offline emergency key. */
  readonly otherKeys?: readonly string[] | undefined
}

type Publisher = typeof import("@peipkg/publish")

/** Consumers never need the publisher, so it loads on demand. */
const publisher = Effect.promise(() => import("@peipkg/publish"))

function signing<A>(
  options: SigningOptions,
  use: (publisher: Publisher, signing: Signing) => Operation<A>,
): Operation<A> {
  const operation = Effect.gen(function* () {
    const signer = yield* (yield* Signers).open(options.key)
    return yield* use(yield* publisher, { signer, now: yield* Clock.currentTimeMillis })
  })
  return call(options, operation)
}

const publicKeyOf = (key: string): Operation<Uint8Array> =>
  Effect.flatMap(Signers, ({ publicKey }) => publicKey(key))

/** A key to withdraw may be lost, so its fingerprint is enough. */
function fingerprintFor(key: string): Operation<string> {
  if (/^[\da-f\s:]+$/i.test(key) && !existsSync(key)) return attempt(() => parseFingerprint(key))
  return Effect.map(publicKeyOf(key), (publicKey) => fingerprintOf(nodeCrypto, publicKey))
}

function withdraw(
  directory: string,
  key: string,
  options: SigningOptions,
  until: (now: number) => number | undefined,
): Operation<Published> {
  return signing(options, ({ withdrawKey }, by) =>
    Effect.flatMap(fingerprintFor(key), (fingerprint) =>
      attemptToEnd(() => withdrawKey(directory, fingerprint, until(by.now), by)),
    ),
  )
}

export const publish = {
  /** Creates an empty repository in a directory. */
  init: (directory: string, options: InitOptions): Operation<Published> =>
    signing(options, ({ initRepository }, by) =>
      Effect.flatMap(Effect.forEach(options.otherKeys ?? [], publicKeyOf), (otherKeys) =>
        attemptToEnd(() =>
          initRepository(
            directory,
            { name: options.name, description: options.description ?? "", otherKeys },
            by,
          ),
        ),
      ),
    ),

  /** Checks package files and publishes them in one new index version. */
  add: (
    directory: string,
    files: readonly string[],
    options: SigningOptions & Chunking,
  ): Operation<Added> =>
    signing(options, ({ addPackages }, by) =>
      Effect.tap(addPackages(directory, files, by, options), ({ added }) =>
        Effect.forEach(
          added.filter(({ signed }) => !signed),
          (each) =>
            warn("unsigned", `${labelOf(each)} is unsigned; only the optional policy installs it`),
        ),
      ),
    ),

  /** Checks every signature, package and chunk. Faults are in the result's `problems`. */
  verify: (
    directory: string,
    options: CallOptions & Pick<Chunking, "insecure"> = {},
  ): Operation<RepositoryReport> =>
    call(
      options,
      Effect.flatMap(
        Effect.all([publisher, Clock.currentTimeMillis]),
        ([{ verifyRepository }, now]) =>
          verifyRepository(directory, now, options.insecure === true),
      ),
    ),

  /** Signs the same indexes at a new version, which keeps a quiet repository fresh. */
  touch: (directory: string, options: SigningOptions): Operation<Published> =>
    signing(options, ({ touchRepository }, by) =>
      attemptToEnd(() => touchRepository(directory, by)),
    ),

  /** Publishes, at its next revision, every current package that this key did not sign. */
  resign: (directory: string, options: SigningOptions & Chunking): Operation<Added> =>
    signing(options, ({ resignPackages }, by) => resignPackages(directory, by, options)),

  keys: {
    /** Lists `key` as active. */
    add: (directory: string, key: string, options: SigningOptions): Operation<Published> =>
      signing(options, ({ addKey }, by) =>
        Effect.flatMap(publicKeyOf(key), (publicKey) =>
          attemptToEnd(() => addKey(directory, publicKey, by)),
        ),
      ),

    /** Has consumers accept `key` until `until`, by default in 90 days, and no longer. */
    retire: (
      directory: string,
      key: string,
      options: SigningOptions & { readonly until?: Date | undefined },
    ): Operation<Published> =>
      withdraw(directory, key, options, (now) => options.until?.getTime() ?? now + 90 * DAY),

    /** Has consumers refuse `key` from their next refresh, for ever. */
    revoke: (directory: string, key: string, options: SigningOptions): Operation<Published> =>
      withdraw(directory, key, options, () => undefined),
  },
}
