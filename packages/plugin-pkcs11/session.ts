import { type Attribute, type Cryptoki, cryptokiError } from "./cryptoki.ts"
import { SignerError } from "@peipkg/plugin-api"
import { findToken, type Token } from "./find_token.ts"
import type { Pkcs11Uri } from "./uri.ts"

const CKF_SERIAL_SESSION = 0x4
const CKF_LOGIN_REQUIRED = 0x4
const CKF_PROTECTED_AUTHENTICATION_PATH = 0x100
const CKR_USER_ALREADY_LOGGED_IN = 0x100
const CKR_CRYPTOKI_ALREADY_INITIALIZED = 0x191
const CKM_EDDSA = 0x1057n
const CKA_ALWAYS_AUTHENTICATE = 0x202
const CKU_USER = 1
const CKU_CONTEXT_SPECIFIC = 2

/** A session with the token that a URI names. Disposing of it closes it, which also logs out. */
export class Session implements Disposable {
  readonly #module: Cryptoki
  readonly #pin: Uint8Array | undefined
  readonly #token: Token
  readonly #handle: bigint
  readonly #cleanUp: DisposableStack

  constructor(module: Cryptoki, uri: Pkcs11Uri, pin: Uint8Array | undefined) {
    using cleanUp = new DisposableStack()
    const started = module.attempt("C_Initialize", null)
    if (started === 0) cleanUp.defer(() => void module.attempt("C_Finalize", null))
    else if (started !== CKR_CRYPTOKI_ALREADY_INITIALIZED)
      throw cryptokiError("C_Initialize", started)
    this.#module = module
    this.#pin = pin
    this.#token = findToken(module, uri)
    const handle = new BigUint64Array(1)
    module.call("C_OpenSession", this.#token.slot, CKF_SERIAL_SESSION, null, null, handle)
    this.#handle = handle[0] ?? 0n
    cleanUp.defer(() => void module.attempt("C_CloseSession", this.#handle))
    this.#cleanUp = cleanUp.move()
  }

  [Symbol.dispose](): void {
    this.#cleanUp.dispose()
  }

  logIn(as: number = CKU_USER): void {
    const { flags, label } = this.#token
    const pin = this.#pin
    if (as === CKU_USER && !(flags & CKF_LOGIN_REQUIRED)) return
    if (pin === undefined && !(flags & CKF_PROTECTED_AUTHENTICATION_PATH)) {
      throw new SignerError("pkcs11-pin", `the token ${JSON.stringify(label)} needs a PIN`)
    }
    const result = this.#module.attempt("C_Login", this.#handle, as, pin ?? null, pin?.length ?? 0)
    if (result !== 0 && result !== CKR_USER_ALREADY_LOGGED_IN)
      throw cryptokiError("C_Login", result)
  }

  /** Up to two objects with these attributes: enough to tell none, one and too many apart. */
  find(attributes: readonly Attribute[]): bigint[] {
    const module = this.#module
    const [object, count, found] = [new BigUint64Array(1), BigUint64Array.of(1n), [] as bigint[]]
    module.call("C_FindObjectsInit", this.#handle, module.template(attributes), attributes.length)
    // A call may return fewer than were asked for; only a count of zero marks the end.
    while (count[0] !== 0n && found.length < 2) {
      module.call("C_FindObjects", this.#handle, object, 1, count)
      if (count[0] !== 0n) found.push(...object)
    }
    module.call("C_FindObjectsFinal", this.#handle)
    return found
  }

  /** An attribute of up to 256 bytes, or `undefined` if the object has none to give. */
  read(object: bigint, type: number): Uint8Array | undefined {
    const template = this.#module.template([[type, new Uint8Array(256)]])
    const result = this.#module.attempt("C_GetAttributeValue", this.#handle, object, template, 1)
    return result === 0 ? new Uint8Array(template.buffer, 24, Number(template[2])) : undefined
  }

  sign(key: bigint, message: Uint8Array): Uint8Array {
    const asksAgain = this.read(key, CKA_ALWAYS_AUTHENTICATE)?.[0] === 1
    this.#module.call("C_SignInit", this.#handle, BigUint64Array.of(CKM_EDDSA, 0n, 0n), key)
    if (asksAgain) this.logIn(CKU_CONTEXT_SPECIFIC)
    const [signature, length] = [new Uint8Array(64), BigUint64Array.of(64n)]
    this.#module.call("C_Sign", this.#handle, message, message.length, signature, length)
    return signature
  }
}
