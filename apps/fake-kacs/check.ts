import { messageOf } from "@peipkg/errors"
import { parseDescriptor, parseTrustee } from "@peipkg/kacs"
import { printable } from "@peipkg/text"
import { accessCheck } from "./access_check.ts"
import { FakeKacsError } from "./errors.ts"

function refuse(why: string): never {
  throw new FakeKacsError("fake-check-invalid", why)
}

function decide(line: string): boolean {
  const { sd, sids, desired } = (JSON.parse(line) ?? {}) as Record<string, unknown>
  if (typeof sd !== "string" || !/^[A-Za-z0-9+/]*={0,2}$/.test(sd)) refuse('"sd" must be base64')
  if (!Array.isArray(sids) || sids.length === 0 || sids.some((sid) => typeof sid !== "string")) {
    refuse('"sids" must be a list of SIDs, the user first')
  }
  const mask = typeof desired === "string" && /^0x/i.test(desired) ? Number(desired) : desired
  if (typeof mask !== "number" || mask !== mask >>> 0) refuse('"desired" must be a 32-bit mask')
  const [user, ...groups] = (sids as string[]).map(parseTrustee)
  return accessCheck(parseDescriptor(Buffer.from(sd, "base64")), { user: user!, groups }, mask)
}

/** Answers one line of `check`, for a token of medium integrity with no privileges. */
export function checkLine(line: string, number: number): "granted" | "denied" {
  try {
    return decide(line) ? "granted" : "denied"
  } catch (error) {
    return refuse(`line ${number}: ${printable(messageOf(error))}`)
  }
}
