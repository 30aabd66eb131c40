import { existsSync } from "node:fs"
import { warn } from "@peipkg/audit"
import { fingerprintOf, parseFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt, attemptToEnd } from "@peipkg/errors/effect"
import { labelOf } from "@peipkg/format"
import {
  type Added,
  addKey,
  addPackages,
  type Chunking,
  initRepository,
  type Published,
  type RepositoryReport,
  resignPackages,
  type Signing,
  touchRepository,
  verifyRepository,
  withdrawKey,
} from "@peipkg/publish"
import { DAY } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { Signers } from "@peipkg/signers/service"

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

function signing<A extends Published>(
  options: SigningOptions,
  use: (signing: Signing) => Operation<A>,
): Operation<A> {
  const operation = Effect.gen(function* () {
    const signer = yield* (yield* Signers).open(options.key)
    const published = yield* use({ signer, now: yield* Clock.currentTimeMillis })
    if (published.signer_changed) {
      yield* warn(
        "descriptor-signer-changed",
        "another key now signs repo.json; a consumer that has not yet seen it listed must add the repository again, with it as an anchor",
      )
    }
    return published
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
  return signing(options, (by) =>
    Effect.flatMap(fingerprintFor(key), (fingerprint) =>
      attemptToEnd(() => withdrawKey(directory, fingerprint, until(by.now), by)),
    ),
  )
}

export function init(directory: string, options: InitOptions): Operation<Published> {
  const { name, description = "" } = options
  return signing(options, (by) =>
    Effect.flatMap(Effect.forEach(options.otherKeys ?? [], publicKeyOf), (otherKeys) =>
      attemptToEnd(() => initRepository(directory, { name, description, otherKeys }, by)),
    ),
  )
}

export function add(
  directory: string,
  files: readonly string[],
  options: SigningOptions & Chunking,
): Operation<Added> {
  const warnOfUnsigned = ({ added }: Added): Effect.Effect<unknown> =>
    Effect.forEach(
      added.filter(({ signed }) => !signed),
      (each) =>
        warn("unsigned", `${labelOf(each)} is unsigned; only the optional policy installs it`),
    )
  return signing(options, (by) =>
    Effect.tap(addPackages(directory, files, by, options), warnOfUnsigned),
  )
}

export function verify(
  directory: string,
  options: CallOptions & Pick<Chunking, "insecure"> = {},
): Operation<RepositoryReport> {
  return call(
    options,
    Effect.flatMap(Clock.currentTimeMillis, (now) =>
      verifyRepository(directory, now, options.insecure === true),
    ),
  )
}

export function touch(directory: string, options: SigningOptions): Operation<Published> {
  return signing(options, (by) => attemptToEnd(() => touchRepository(directory, by)))
}

export function resign(directory: string, options: SigningOptions & Chunking): Operation<Added> {
  return signing(options, (by) => resignPackages(directory, by, options))
}

export function listKey(
  directory: string,
  key: string,
  options: SigningOptions,
): Operation<Published> {
  return signing(options, (by) =>
    Effect.flatMap(publicKeyOf(key), (publicKey) =>
      attemptToEnd(() => addKey(directory, publicKey, by)),
    ),
  )
}

export function retireKey(
  directory: string,
  key: string,
  options: SigningOptions & { readonly until?: Date | undefined },
): Operation<Published> {
  return withdraw(directory, key, options, (now) => options.until?.getTime() ?? now + 90 * DAY)
}

export function revokeKey(
  directory: string,
  key: string,
  options: SigningOptions,
): Operation<Published> {
  return withdraw(directory, key, options, () => undefined)
}
