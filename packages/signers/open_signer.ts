import { existsSync } from "node:fs"
import { parsePublicKey, type Signer } from "@peipkg/crypto"
import { messageOf, PeipkgError } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import { didYouMean } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Signers } from "./service.ts"
import { SignerError } from "./errors.ts"
import { filePublicKey, fileSigner, type RawKind, type ReadKey, readKeyFile } from "./key_file.ts"

/** Opens the key that a URI names. */
export type SignerBackend = (uri: string) => Promise<Signer>

/** Backends by the scheme that they claim, in lower case and without its colon. */
type Backends = Readonly<Record<string, SignerBackend>>

const fromDisk: ReadKey = (path) => Effect.runPromise(readKeyFile(path))

/** Opens a key file, or a URI. */
export async function openSigner(
  key: string,
  backends: Backends = {},
  read: ReadKey = fromDisk,
): Promise<Signer> {
  return (await uriSigner(key, backends)) ?? fileSigner(await read(key), key)
}

/**
 * The public key of a public key file, a private key file or a URI. A file of 32 raw bytes is taken
 * as public if its name ends in `.pub` and otherwise as private, unless `raw` says which.
 */
export async function readPublicKey(
  key: string,
  backends: Backends = {},
  { raw, read = fromDisk }: { readonly raw?: RawKind | undefined; readonly read?: ReadKey } = {},
): Promise<Uint8Array> {
  return (await uriSigner(key, backends))?.publicKey ?? filePublicKey(await read(key), key, raw)
}

/** The default port. Key files come through the caller's `FileSystem`. */
export function signersWith(backends: Backends): Signers["Service"] {
  const reading = <A>(use: (read: ReadKey) => Promise<A>): Effect.Effect<A, PeipkgError> =>
    Effect.flatMap(Effect.context<never>(), (context) =>
      attemptAsync((signal) =>
        use((path) => Effect.runPromiseWith(context)(readKeyFile(path), { signal })),
      ),
    )
  return {
    open: (key) => reading((read) => openSigner(key, backends, read)),
    publicKey: (key, raw) => reading((read) => readPublicKey(key, backends, { raw, read })),
  }
}

/** `undefined` if `key` is a path. A URI may hold a secret, so messages give only its scheme. */
async function uriSigner(key: string, backends: Backends): Promise<Signer | undefined> {
  const scheme = /^([a-z][a-z0-9+.-]*):/i.exec(key)?.[1]?.toLowerCase()
  if (scheme === undefined) return undefined
  const known = new Map(Object.entries(backends))
  const backend = known.get(scheme)
  if (backend === undefined) {
    if (existsSync(key)) return undefined
    const schemes = [...known.keys()].sort()
    const cause = `no key backend claims the scheme "${scheme}"${didYouMean(scheme, schemes)}`
    throw new SignerError("key-scheme-unknown", `${cause}; the schemes are ${schemes.join(", ")}`)
  }
  const signer = await guarded(scheme, async () => checked(scheme, await backend(key)))
  return {
    publicKey: Uint8Array.from(signer.publicKey),
    sign: (message) => guarded(scheme, () => signer.sign(message)),
  }
}

function checked(scheme: string, signer: Partial<Signer> | undefined): Signer {
  const invalid = (what: string): SignerError =>
    new SignerError("signer-invalid", `the ${scheme} key backend returned ${what}`)
  if (typeof signer?.sign !== "function") throw invalid("no sign function")
  const { publicKey } = signer
  if (!(publicKey instanceof Uint8Array) || publicKey.length !== 32) {
    throw invalid("a publicKey that is not 32 bytes")
  }
  parsePublicKey(publicKey, `the ${scheme} key backend`)
  return signer as Signer
}

async function guarded<T>(scheme: string, run: () => T | Promise<T>): Promise<T> {
  try {
    return await run()
  } catch (error) {
    if (error instanceof PeipkgError) throw error
    throw new SignerError("signer-failed", `the ${scheme} key backend failed: ${messageOf(error)}`)
  }
}
