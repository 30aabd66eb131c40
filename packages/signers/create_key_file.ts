import { dirname } from "node:path"
import { encodePrivateKey, encodePublicKey } from "@peipkg/crypto"
import { errnoOf, type PeipkgError } from "@peipkg/errors"
import { withHostFiles } from "@peipkg/linux/host"
import * as Effect from "effect/Effect"
import { SignerError } from "./errors.ts"
import { signerOfSeed } from "./key_file.ts"

/** Creates and flushes a file, and notes it in `created` as soon as it exists. */
function create(
  path: string,
  text: string,
  mode: number,
  created: string[],
): Effect.Effect<void, PeipkgError> {
  return withHostFiles((files) =>
    Effect.gen(function* () {
      const file = yield* files.open(path, { flag: "wx", mode })
      created.push(path)
      // FAT keeps no modes.
      yield* Effect.ignore(files.chmod(path, mode))
      yield* file.writeAll(Buffer.from(text))
      yield* file.sync
    }),
  ).pipe(
    Effect.scoped,
    Effect.mapError((error) =>
      errnoOf(error) === "EEXIST" ? new SignerError("key-exists", `${path} already exists`) : error,
    ),
  )
}

/**
 * Writes a new private key to `path` as PKCS#8 PEM with mode 0600, and its public key to
 * `<path>.pub`, which it returns. It overwrites nothing; both files are flushed, or neither is left.
 */
export const createKeyFile = Effect.fn("createKeyFile")(function* (path: string) {
  const seed = crypto.getRandomValues(new Uint8Array(32))
  const { publicKey } = yield* Effect.promise(() => signerOfSeed(seed))
  const created: string[] = []
  const removeCreated = withHostFiles((files) =>
    Effect.forEach(created, (each) => files.remove(each)),
  )
  yield* Effect.all([
    // The public half goes first, so that a refusal never leaves a secret in freed blocks.
    create(`${path}.pub`, encodePublicKey(publicKey), 0o644, created),
    create(path, encodePrivateKey(seed), 0o600, created),
    Effect.scoped(
      withHostFiles((files) =>
        Effect.flatMap(files.open(dirname(path)), (directory) => directory.sync),
      ),
    ),
  ]).pipe(Effect.onError(() => Effect.ignore(removeCreated)))
  return publicKey
})
