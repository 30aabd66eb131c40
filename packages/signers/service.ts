import type { Signer } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"

/** The port that turns a `KEY`, a file or a URI, into a key. */
export class Signers extends Context.Service<
  Signers,
  {
    readonly open: (key: string) => Effect.Effect<Signer, PeipkgError>
    /** `raw` says what a file of 32 bare bytes is; by default its name decides. */
    readonly publicKey: (key: string, raw?: "public") => Effect.Effect<Uint8Array, PeipkgError>
  }
>()("peipkg/Signers") {}
