import { createRequire } from "node:module"
import { SignerError } from "@peipkg/plugin-api"

/** Each function's place in CK_FUNCTION_LIST, and its parameters: `n` a number, `p` a pointer. */
const FUNCTIONS = {
  C_Initialize: [0, "p"],
  C_Finalize: [1, "p"],
  C_GetInfo: [2, "p"],
  C_GetSlotList: [4, "npp"],
  C_GetSlotInfo: [5, "np"],
  C_GetTokenInfo: [6, "np"],
  C_OpenSession: [12, "nnppp"],
  C_CloseSession: [13, "n"],
  C_Login: [18, "nnpn"],
  C_GetAttributeValue: [24, "nnpn"],
  C_FindObjectsInit: [26, "npn"],
  C_FindObjects: [27, "npnp"],
  C_FindObjectsFinal: [28, "n"],
  C_SignInit: [42, "npn"],
  C_Sign: [43, "npnpp"],
} as const

const RESULTS: Readonly<Record<number, string>> = {
  0x05: "CKR_GENERAL_ERROR",
  0x06: "CKR_FUNCTION_FAILED",
  0x07: "CKR_ARGUMENTS_BAD",
  0x12: "CKR_ATTRIBUTE_TYPE_INVALID",
  0x30: "CKR_DEVICE_ERROR",
  0x32: "CKR_DEVICE_REMOVED",
  0x68: "CKR_KEY_FUNCTION_NOT_PERMITTED",
  0x70: "CKR_MECHANISM_INVALID",
  0xa0: "CKR_PIN_INCORRECT",
  0xa1: "CKR_PIN_INVALID",
  0xa2: "CKR_PIN_LEN_RANGE",
  0xa3: "CKR_PIN_EXPIRED",
  0xa4: "CKR_PIN_LOCKED",
  0xe0: "CKR_TOKEN_NOT_PRESENT",
  0xe1: "CKR_TOKEN_NOT_RECOGNIZED",
  0x101: "CKR_USER_NOT_LOGGED_IN",
}

type Koffi = typeof import("koffi")
type Name = keyof typeof FUNCTIONS
type Argument = number | bigint | ArrayBufferView | null

/** A CK_ATTRIBUTE's type and value. */
export type Attribute = readonly [type: number, value: Uint8Array]

/** A PKCS#11 module on a 64-bit system, where CK_ULONG and pointers take eight bytes. */
export interface Cryptoki {
  /** Gives the CK_RV. */
  attempt(name: Name, ...args: Argument[]): number
  /** Throws unless the result is CKR_OK. */
  call(name: Name, ...args: Argument[]): void
  /** A CK_ATTRIBUTE array. It holds copies of the values too, so they live as long as it does. */
  template(attributes: readonly Attribute[]): BigUint64Array
}

export function cryptokiError(name: Name, result: number): SignerError {
  const text = RESULTS[result] ?? `0x${result.toString(16)}`
  const code = text.startsWith("CKR_PIN_") ? "pkcs11-pin" : "signer-failed"
  return new SignerError(code, `the PKCS#11 module answered ${name} with ${text}`)
}

/** A library is unloaded once nothing refers to it, which its function pointers do not. */
const libraries = new Map<string, unknown>()
const prototypes: Partial<Record<Name, ReturnType<Koffi["proto"]>>> = {}

export function loadCryptoki(path: string): Cryptoki {
  const koffi = createRequire(import.meta.url)("koffi") as Koffi
  const list = new BigUint64Array(1)
  try {
    // The list is the only thing that a module must export.
    const library = koffi.load(path)
    library.func("unsigned long C_GetFunctionList(void *)")(list)
    if (list[0] === 0n) throw new Error("it has no function list")
    if (!libraries.has(path)) libraries.set(path, library)
  } catch (error) {
    throw new SignerError(
      "signer-failed",
      `${path} is no PKCS#11 module: ${(error as Error).message}`,
    )
  }
  const attempt: Cryptoki["attempt"] = (name, ...args) => {
    const [index, parameters] = FUNCTIONS[name]
    const types = parameters.split("").map((kind) => (kind === "n" ? "unsigned long" : "void *"))
    const prototype = (prototypes[name] ??= koffi.proto("unsigned long", types))
    // The version that opens the list is padded to the size of a pointer.
    const pointer: unknown = koffi.decode(list[0], 8 * (index + 1), "void *")
    return Number(koffi.call(pointer, prototype, ...args))
  }
  return {
    attempt,
    call(name, ...args) {
      const result = attempt(name, ...args)
      if (result !== 0) throw cryptokiError(name, result)
    },
    template(attributes) {
      const padded = ({ length }: Uint8Array): number => Math.ceil(length / 8) * 8
      let offset = 24 * attributes.length
      const memory = new ArrayBuffer(attributes.reduce((sum, [, v]) => sum + padded(v), offset))
      const words = new BigUint64Array(memory)
      for (const [i, [type, value]] of attributes.entries()) {
        new Uint8Array(memory).set(value, offset)
        words.set(
          [BigInt(type), koffi.address(memory) + BigInt(offset), BigInt(value.length)],
          3 * i,
        )
        offset += padded(value)
      }
      return words
    },
  }
}
