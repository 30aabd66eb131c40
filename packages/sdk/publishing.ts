import { fingerprintOf, parseFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { withHostFiles } from "@peipkg/linux/host"
import { Kernel } from "@peipkg/linux/kernel"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { operation, options } from "@peipkg/plan/operation"
import {
  type Added,
  addKey,
  addPackages,
  initRepository,
  type Published,
  recoverRepository,
  type RepositoryReport,
  resignPackages,
  type Signing,
  sourceDate,
  touchRepository,
  verifyRepository,
  withdrawKey,
} from "@peipkg/publish"
import { Signers } from "@peipkg/signers/service"
import { Root } from "@peipkg/store/service"
import { DAY } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"

const { optional, String: Text } = Schema
const Texts = Schema.Array(Text)
const directory = Text

const tracing = {
  /** Fingerprints of keys whose signatures in the repository are trusted, besides the signer's own. */
  anchors: optional(Texts),
}
const signed = {
  /** The private key that signs: a file or a key URI. */
  key: Text,
  ...tracing,
}
/** Permits plain HTTP to a hash store, or to a package's own URL. */
const insecure = optional(Schema.Boolean)

const SigningOptions = options(signed)
type SigningOptions = typeof SigningOptions.Type
const InitOptions = options({
  ...signed,
  name: Text,
  description: optional(Text),
  /** Further keys to list as active, such as the offline emergency key. */
  otherKeys: optional(Texts),
})
const AddOptions = options({
  ...signed,
  /** Where new packages are served, from `{name}`, `{version}`, `{arch}` and `{filename}`. */
  urlTemplate: optional(Text),
  /** Directories and `oci://` registries get the chunks; web addresses are only listed. */
  hashStores: optional(Texts),
  chunkSize: optional(Schema.Number),
  insecure,
})
const VerifyOptions = options({ ...tracing, insecure })
const RetireOptions = options({
  ...signed,
  until: optional(
    Schema.instanceOf(Date, { expected: "a Date" }).check(
      Schema.makeFilter((date) => date.getUTCFullYear() <= 9999, { expected: "a valid Date" }),
    ),
  ),
})

/** Runs the publisher on the same system calls as everything else. */
function publishing<A>(
  given: CallOptions & Pick<SigningOptions, "anchors">,
  use: (now: number, anchors: string[]) => Operation<A>,
): Operation<A> {
  const running = Effect.gen(function* () {
    const anchors = yield* attempt(() =>
      (given.anchors ?? []).map((text) => parseFingerprint(text)),
    )
    const [now, { sys }] = [yield* Clock.currentTimeMillis, yield* Root]
    return yield* Effect.provideService(use(now, anchors), Kernel, sys)
  })
  return call(given, running)
}

function signing<A>(given: SigningOptions, use: (by: Signing) => Operation<A>): Operation<A> {
  return publishing(given, (now, anchors) =>
    Effect.gen(function* () {
      const signer = yield* (yield* Signers).open(given.key)
      return yield* use({ signer, now, anchors, sourceDate: yield* attempt(sourceDate) })
    }),
  )
}

const publicKeyOf = (key: string): Operation<Uint8Array> =>
  Effect.flatMap(Signers, ({ publicKey }) => publicKey(key))

/** A key to withdraw may be lost, so its fingerprint is enough. */
const fingerprintFor = Effect.fnUntraced(function* (key: string) {
  if (/^[\da-f\s:]+$/i.test(key) && !(yield* withHostFiles((files) => files.exists(key))))
    return yield* attempt(() => parseFingerprint(key))
  return fingerprintOf(nodeCrypto, yield* publicKeyOf(key))
})

export const init = operation(
  { directory, options: InitOptions },
  (directory: string, given: typeof InitOptions.Type): Operation<Published> =>
    signing(given, (by) => {
      const { name, description = "" } = given
      return Effect.flatMap(Effect.forEach(given.otherKeys ?? [], publicKeyOf), (otherKeys) =>
        initRepository(directory, { name, description, otherKeys }, by),
      )
    }),
)

export const add = operation(
  { directory, files: Texts, options: AddOptions },
  (directory: string, files: readonly string[], given: typeof AddOptions.Type): Operation<Added> =>
    signing(given, (by) => addPackages(directory, files, by, given)),
)

export const verify = operation(
  { directory, options: VerifyOptions },
  (directory: string, given: typeof VerifyOptions.Type = {}): Operation<RepositoryReport> =>
    publishing(given, (now, anchors) =>
      verifyRepository(directory, { now, anchors, allowInsecure: given.insecure === true }),
    ),
)

export const touch = operation(
  { directory, options: SigningOptions },
  (directory: string, given: SigningOptions): Operation<Published> =>
    signing(given, (by) => touchRepository(directory, by)),
)

export const recover = operation(
  { directory, options: SigningOptions },
  (directory: string, given: SigningOptions): Operation<Published> =>
    signing(given, (by) => recoverRepository(directory, by)),
)

export const resign = operation(
  { directory, options: AddOptions },
  (directory: string, given: typeof AddOptions.Type): Operation<Added> =>
    signing(given, (by) => resignPackages(directory, by, given)),
)

export const listKey = operation(
  { directory, key: Text, options: SigningOptions },
  (directory: string, key: string, given: SigningOptions): Operation<Published> =>
    signing(given, (by) =>
      Effect.flatMap(publicKeyOf(key), (publicKey) => addKey(directory, publicKey, by)),
    ),
)

export const retireKey = operation(
  { directory, key: Text, options: RetireOptions },
  (directory: string, key: string, given: typeof RetireOptions.Type): Operation<Published> =>
    signing(given, (by) => {
      const until = given.until?.getTime() ?? by.now + 90 * DAY
      return Effect.flatMap(fingerprintFor(key), (found) =>
        withdrawKey(directory, found, until, by),
      )
    }),
)

export const revokeKey = operation(
  { directory, key: Text, options: SigningOptions },
  (directory: string, key: string, given: SigningOptions): Operation<Published> =>
    signing(given, (by) =>
      Effect.flatMap(fingerprintFor(key), (found) => withdrawKey(directory, found, undefined, by)),
    ),
)
