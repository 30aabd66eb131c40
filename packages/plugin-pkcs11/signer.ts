import type { Signer } from "@peipkg/crypto/public"
import { type Attribute, loadCryptoki } from "./cryptoki.ts"
import { SignerError } from "@peipkg/plugin-api"
import { findModule } from "./find_module.ts"
import { Session } from "./session.ts"
import { parsePkcs11Uri, pinOf, type Pkcs11Uri } from "./uri.ts"

const CKA_CLASS = 0x0
const CKA_LABEL = 0x3
const CKA_KEY_TYPE = 0x100
const CKA_ID = 0x102
const CKA_EC_POINT = 0x181
const CKK_EC_EDWARDS = 0x40n
const CLASSES = { public: 2n, private: 3n }

type Half = keyof typeof CLASSES

const word = (value: bigint): Uint8Array => new Uint8Array(BigUint64Array.of(value).buffer)

function find(session: Session, half: Half, label?: Uint8Array, id?: Uint8Array): bigint[] {
  const attributes: Attribute[] = [
    [CKA_CLASS, word(CLASSES[half])],
    [CKA_KEY_TYPE, word(CKK_EC_EDWARDS)],
  ]
  if (label !== undefined) attributes.push([CKA_LABEL, label])
  if (id !== undefined) attributes.push([CKA_ID, id])
  return session.find(attributes)
}

function only(objects: readonly bigint[], half: Half): bigint {
  const [first, second] = objects
  if (first !== undefined && second === undefined) return first
  const count = objects.length === 0 ? "no" : "more than one"
  throw new SignerError("pkcs11-not-found", `${count} Ed25519 ${half} key matches the URI`)
}

function privateKeyOf(session: Session, uri: Pkcs11Uri): bigint {
  session.logIn()
  return only(find(session, "private", uri.get("object"), uri.get("id")), "private")
}

/** Needs no PIN if the public half is on show. Under another label, it is found by its twin's id. */
function publicKeyOf(session: Session, uri: Pkcs11Uri): Uint8Array {
  let objects = find(session, "public", uri.get("object"), uri.get("id"))
  if (objects.length === 0) {
    const id = session.read(privateKeyOf(session, uri), CKA_ID)
    objects = find(session, "public", id?.length ? undefined : uri.get("object"), id)
  }
  const point = session.read(only(objects, "public"), CKA_EC_POINT) ?? new Uint8Array()
  // Modules differ on whether the point is wrapped in a DER octet string.
  const wrapped = point.length === 34 && point[0] === 0x04 && point[1] === 32
  if (wrapped || point.length === 32) return point.slice(-32)
  throw new SignerError("pkcs11-not-found", "the key that matches the URI is not an Ed25519 key")
}

/** A key on a token, by its RFC 7512 URI. Each use has its own session, closed before it returns. */
export async function pkcs11Signer(text: string): Promise<Signer> {
  const uri = parsePkcs11Uri(text)
  const pin = await pinOf(uri)
  const module = loadCryptoki(findModule(uri))
  function inSession<T>(use: (session: Session) => T): T {
    using session = new Session(module, uri, pin)
    return use(session)
  }
  return {
    publicKey: inSession((session) => publicKeyOf(session, uri)),
    sign: (message) => inSession((session) => session.sign(privateKeyOf(session, uri), message)),
  }
}
